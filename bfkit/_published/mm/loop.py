"""Majorization minimization: the one loop around every inner solver."""

import numpy as np

from bfkit._arrays import Complex
from bfkit._errors import whole_number
from bfkit._model.form import Form
from bfkit._model.outcome import Multipliers, Outcome
from bfkit._model.run import TIME_LIMIT, Run
from bfkit._published.classic.asymptotic import feasible_start
from bfkit._published.kkt import kkt_residual
from bfkit._published.mm.surrogate import Budget, Geometry, InnerSolver, Surrogate


def majorize_minimize(
    problem: Form,
    run: Run,
    inner_solver: InnerSolver,
    max_passes: int,
    *,
    start: Complex | None = None,
    mm_iterations: int = 20,
    tolerance: float = 1e-3,
) -> Outcome:
    steps = whole_number(mm_iterations, "mm_iterations")
    geometry, budget = Geometry(problem), Budget(tolerance / 10, max_passes, run)
    x, weights, unfinished = feasible_start(problem, start), np.zeros(problem.users), 0
    received = problem.rows @ x
    run.record(x)
    for step in range(1, steps + 1):
        surrogate = Surrogate(geometry, received)
        for progress in inner_solver(surrogate, weights * surrogate.amplitudes, budget):
            run.show(f"MM step {step} of {steps}")
            q = progress.q
        x, weights = surrogate.beam(q), np.maximum(q, 0) / surrogate.amplitudes
        unfinished += not progress.finished
        run.iterations += 1
        received = problem.rows @ x
        residual = kkt_residual(problem, x, weights, received)
        if residual == np.inf:  # the inner solver stopped far too early, or diverged
            weights = np.zeros(problem.users)
            x = feasible_start(problem, x if x.any() and np.isfinite(x).all() else None)
            received = problem.rows @ x
        run.record(x)
        if residual <= tolerance or run.expired:
            break
    cause = TIME_LIMIT if run.expired else f"took all {steps} MM steps"
    if unfinished:
        cause += f", {unfinished} of them cut short,"
    return Outcome.judged(x, Multipliers(weights), residual, tolerance, cause)
