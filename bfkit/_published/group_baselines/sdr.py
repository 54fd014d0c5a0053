"""Semidefinite relaxation with a matrix for each group, then Gaussian randomization and power control."""

import warnings

import numpy as np

from bfkit._arrays import Complex
from bfkit._errors import import_extra, whole_number
from bfkit._model.form import Form
from bfkit._model.outcome import Outcome
from bfkit._model.run import TIME_LIMIT, Run
from bfkit._model.span import Span
from bfkit._published.classic.sdr import check_model_size, relaxation_settings
from bfkit._published.cvxpy_model import solve_model
from bfkit._published.group_baselines.shared import Best, first_beams

_WITHIN_LIMITS = 0.998  # so that SCS's error leaves a solution of rank one feasible
_ACCURACY = 1e-5
_MAX_ITERATIONS = 20_000


def sdr(problem: Form, run: Run, *, samples: int = 1000) -> Outcome:
    samples = whole_number(samples, "samples")
    factors, solved = solve_relaxation(problem, run)
    if factors is None:
        reason = TIME_LIMIT if run.expired else "SCS did not solve the relaxation"
        return Outcome(first_beams(problem, None), False, reason)

    leading = np.ascontiguousarray(factors[:, :, -1].T)
    with run.unrecorded():
        best = Best(problem, run, leading)
        for _ in range(samples):
            if run.expired:
                break
            draws = run.rng.standard_normal((*factors.shape[::2], 2)).view(complex)
            best.offer(np.ascontiguousarray((factors @ draws)[:, :, 0].T))
    x = best.x if best.found else leading
    if run.expired:
        return Outcome(x, False, TIME_LIMIT)
    return Outcome(
        x, solved, f"the best of {samples} draws" if solved else "SCS did not solve the relaxation"
    )


def solve_relaxation(problem: Form, run: Run) -> tuple[Complex | None, bool]:
    """A square root of each group's matrix, with the leading column last, and whether SCS converged."""
    cp = import_extra("cvxpy", "cvxpy", "method 'sdr'")
    span = Span(problem)
    rows, size = span.problem.rows, span.problem.antennas
    check_model_size(problem.users * problem.streams * size**2)
    # CVXPY cannot take a 1 x 1 Hermitian variable.
    kind = {"hermitian": True} if size > 1 else {"symmetric": True}
    matrices = [cp.Variable((size, size), **kind) for _ in range(problem.streams)]
    outer = (rows[:, :, None] * rows.conj()[:, None, :]).reshape(problem.users, -1)
    signs = np.where(problem.own, 1, -problem.gamma[:, None])
    margins = sum(
        cp.real((sign[:, None] * outer) @ cp.vec(matrix, order="C"))
        for sign, matrix in zip(signs.T, matrices, strict=True)
    )
    by_antenna = cp.real(cp.vec(sum(matrices), order="C")[:: size + 1] + 0j)
    constraints = [margins >= problem.needs**2, *(matrix >> 0 for matrix in matrices)]
    if problem.limits.size:
        at_site = 1.0 * (np.arange(problem.limits.size)[:, None] == problem.sites)
        sizes = np.maximum(problem.limits, 1)  # a large right side would spoil SCS's scaling
        constraints.append((at_site / sizes[:, None]) @ by_antenna <= _WITHIN_LIMITS * problem.limits / sizes)
    model = cp.Problem(cp.Minimize(cp.sum(by_antenna)), constraints)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the outcome says so
            solve_model(model, cp.SCS, max_iters=_MAX_ITERATIONS, **relaxation_settings(run, _ACCURACY))
    except cp.SolverError:
        return None, False
    run.iterations = model.solver_stats.num_iters
    if matrices[0].value is None:
        return None, False
    values, vectors = np.linalg.eigh(np.array([matrix.value for matrix in matrices], complex))
    factors = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    return np.array([span.expand(factor) for factor in factors]), model.status == cp.OPTIMAL
