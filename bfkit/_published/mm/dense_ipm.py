"""A dense primal-dual interior point method on the dual: the paper's MM-IPM with no modelling layer."""

from collections.abc import Iterator

import numpy as np

from bfkit._arrays import Real
from bfkit._kernels.interior import mehrotra_step
from bfkit._published.mm.surrogate import Budget, Progress, Surrogate

_MAX_STEPS = 100
_ROUNDING = 1e-14
_NEARLY_EXACT = 1e-6  # only rounding can take a step back above this residual, and that step is undone


def dense_ipm(surrogate: Surrogate, q: Real, budget: Budget) -> Iterator[Progress]:
    """A pass is one Cholesky factorization, of order K or 2N, whichever is cheaper."""
    matrix, gram, state = surrogate.kernel_form(q)
    demands, users = surrogate.demands, q.size

    def surplus_and_errors() -> tuple[Real, Real]:
        surplus = (state[:users] if gram else matrix @ state) - demands
        return surplus, np.abs(np.minimum(q, surplus))

    surplus, errors = surplus_and_errors()
    if (errors / demands).max() <= budget.tolerance or not errors.any():
        yield Progress(q, 0, True)
        return
    # A warm start lies on the boundary, so it is moved inside by the size of its own error.
    push = np.sqrt(errors @ errors / users)
    slack = np.maximum(surplus, push)
    np.maximum(q, push, out=q)
    np.matmul(q, matrix, out=state)
    surplus, errors = surplus_and_errors()

    residual = np.inf
    for _ in range(min(budget.max_passes, _MAX_STEPS)):
        factor = _newton_factor(matrix, gram, slack / q)
        if factor is None:
            yield Progress(q, 0, False)
            return
        q_before, residual_before = q.copy(), residual
        mehrotra_step(matrix, gram, factor, surplus, q, slack, state)
        surplus, errors = surplus_and_errors()
        residual = (errors / demands).max()
        if residual_before < _NEARLY_EXACT and not residual < _NEARLY_EXACT:
            q[:] = q_before
            yield Progress(q, 1, False)
            return
        yield Progress(q, 1, residual <= budget.tolerance)
        if not residual > max(budget.tolerance, _ROUNDING) or budget.run.expired:
            return


def _newton_factor(matrix: Real, gram: bool, barrier: Real) -> Real | None:
    """The factor that `mehrotra_step` takes, or None once rounding defeats it."""
    from scipy.linalg import blas, lapack

    # LAPACK sees each array transposed, so its upper triangle is the kernel's lower one.
    if gram:
        system = matrix[:, : barrier.size].copy().T
    else:
        system = blas.dsyrk(1.0, (matrix / np.sqrt(barrier)[:, None]).T)
    diagonal = system.T.reshape(-1)[:: len(system) + 1]
    diagonal += barrier + _ROUNDING if gram else 1.0
    factor, failed = lapack.dpotrf(system, clean=False, overwrite_a=True)
    return None if failed else factor.T
