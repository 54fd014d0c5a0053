"""General quadratic programming solvers as MM's inner solver: the yardsticks of the benchmarks."""

from collections.abc import Iterator

import numpy as np

from bfkit._arrays import Real
from bfkit._errors import import_extra
from bfkit._published.mm.surrogate import Budget, InnerSolver, Progress, Surrogate

_ACTIVE_AT_LOWER_LIMIT = 3  # DAQP's code for a constraint in the warm start


def daqp(surrogate: Surrogate, q: Real, budget: Budget) -> Iterator[Progress]:
    """DAQP's dual active-set method, started from the previous step's active set."""
    library = import_extra("daqp", "bench", "the peer 'daqp'")
    normals, scale = np.ascontiguousarray(surrogate.normals()), surrogate.demands.max()
    size = normals.shape[1]
    active = np.where(q > 0, _ACTIVE_AT_LOWER_LIMIT, 0).astype(np.intc)
    _, _, status, info = library.solve(
        np.eye(size), np.zeros(size), normals, np.full(q.size, 1e30), surrogate.demands / scale, active
    )
    yield Progress(np.abs(info["lam"]) * scale, info["iterations"], status == 1)


def nnls(surrogate: Surrogate, q: Real, budget: Budget) -> Iterator[Progress]:
    """SciPy's non-negative least squares, by Lawson and Hanson's reduction of a least-distance problem."""
    import scipy.optimize

    scale = surrogate.demands.max()
    stacked = np.vstack([surrogate.normals().T, surrogate.demands / scale])
    goal = np.zeros(len(stacked))
    goal[-1] = 1
    weights = scipy.optimize.nnls(stacked, goal, maxiter=50 * q.size)[0]
    yield Progress(weights * scale / (1 - stacked[-1] @ weights), 1, True)


PEERS: dict[str, InnerSolver] = {"daqp": daqp, "nnls": nnls}
