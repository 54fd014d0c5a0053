"""The subproblem handed to an interior point solver: Clarabel, through CVXPY."""

from collections.abc import Iterator

import numpy as np

from bfkit._arrays import Real
from bfkit._errors import import_extra
from bfkit._published.cvxpy_model import solve_model
from bfkit._published.mm.surrogate import Budget, Progress, Surrogate


def ipm(surrogate: Surrogate, q: Real, budget: Budget) -> Iterator[Progress]:
    cp = import_extra("cvxpy", "cvxpy", "method 'ipm'")
    normals, scale = surrogate.normals(), surrogate.demands.max()
    x = cp.Variable(normals.shape[1])
    served = normals @ x >= surrogate.demands / scale
    model = cp.Problem(cp.Minimize(cp.sum_squares(x) / 2), [served])
    seconds = max(budget.run.seconds_left, 1e-3)
    solve_model(model, cp.CLARABEL, max_iter=min(budget.max_passes, 200), time_limit=seconds)
    if served.dual_value is not None:
        q = np.maximum(served.dual_value, 0) * scale
    yield Progress(q, model.solver_stats.num_iters, model.status == cp.OPTIMAL)
