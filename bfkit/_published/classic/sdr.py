"""Semidefinite relaxation through CVXPY and SCS, followed by Gaussian randomisation."""

from typing import Any

import numpy as np

from bfkit._arrays import Complex, Real
from bfkit._errors import InputError, import_extra, whole_number
from bfkit._model.certificate import certified_power
from bfkit._model.form import Form
from bfkit._model.outcome import Multipliers, Outcome
from bfkit._model.run import TIME_LIMIT, Run
from bfkit._model.span import Span
from bfkit._published.classic.asymptotic import feasible_start
from bfkit._published.cvxpy_model import solve_model
from bfkit._published.kkt import feasible_power

_DRAWS_AT_ONCE = 200
_MAX_MODEL_ENTRIES = 25_000_000  # CVXPY and SCS take about 170 bytes for each


def sdr(problem: Form, run: Run, *, samples: int = 1000) -> Outcome:
    samples = whole_number(samples, "samples")
    matrix, weights, span, solved = solve_relaxation(problem, run)
    values, vectors = np.linalg.eigh(matrix)
    factor = span.expand(vectors * np.sqrt(np.maximum(values, 0)))
    received = problem.rows @ factor / problem.needs[:, None]

    candidates = [factor[:, -1]]
    for first in range(0, samples, _DRAWS_AT_ONCE):
        shape = (len(values), min(_DRAWS_AT_ONCE, samples - first))
        draws = run.rng.standard_normal(shape) + 1j * run.rng.standard_normal(shape)
        beams = factor @ draws
        merit = np.abs(received @ draws).min(axis=0) / np.maximum(np.linalg.norm(beams, axis=0), 1e-300)
        candidates.append(beams[:, merit.argmax()])
        if run.expired:
            break
    best = min(candidates, key=lambda x: feasible_power(problem, x))
    if feasible_power(problem, best) == np.inf:
        best = feasible_start(problem)
    if run.expired:
        reason = TIME_LIMIT
    else:
        reason = f"the best of {samples} draws" if solved else "SCS did not solve the relaxation"
    return Outcome(
        best,
        solved and not run.expired,
        reason,
        lower=max(certified_power(problem, Multipliers(weights)), 1.0),
    )


def solve_relaxation(problem: Form, run: Run) -> tuple[Complex, Real, Span, bool]:
    """The optimal matrix in an orthonormal basis of the users' span, the weights, that span, and success."""
    cp = import_extra("cvxpy", "cvxpy", "method 'sdr'")
    size = min(problem.users, problem.antennas)
    check_model_size(problem.users * size**2)
    span = Span(problem)
    rows = span.problem.rows
    # CVXPY cannot take a 1 x 1 Hermitian variable.
    matrix = cp.Variable((size, size), hermitian=True) if size > 1 else cp.Variable((1, 1), symmetric=True)
    outer = (rows[:, :, None] * rows.conj()[:, None, :]).reshape(problem.users, -1)
    served = cp.real(outer @ cp.vec(matrix, order="C")) >= problem.needs**2
    model = cp.Problem(cp.Minimize(cp.real(cp.trace(matrix) + 0j)), [served, matrix >> 0])
    solve_model(model, cp.SCS, **relaxation_settings(run, 1e-4))
    run.iterations = model.solver_stats.num_iters
    if matrix.value is None or served.dual_value is None:
        return np.eye(size, dtype=complex), problem.needs, span, False
    return matrix.value, np.maximum(served.dual_value, 0), span, model.status == cp.OPTIMAL


def check_model_size(entries: int) -> None:
    if entries > _MAX_MODEL_ENTRIES:
        raise InputError(
            f"the problem is too large for method 'sdr': its model has {entries:,} entries, "
            f"and the limit is {_MAX_MODEL_ENTRIES:,}; lower_bound finds the relaxation's value without one"
        )


def relaxation_settings(run: Run, accuracy: float) -> dict[str, Any]:
    limit = {"time_limit_secs": max(run.seconds_left, 1e-3)} if np.isfinite(run.seconds_left) else {}
    return {"eps": accuracy} | limit
