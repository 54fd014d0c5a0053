"""Gradient projection on the dual, plain and accelerated.

Both step on the unit-diagonal dual, which is the scaling by L_k that coordinate descent gets for free.
"""

from collections.abc import Iterator

import numpy as np

from bfkit._arrays import Real
from bfkit._kernels.gradient import gradient_passes
from bfkit._published.mm.surrogate import Budget, Progress, Surrogate


def gradient(surrogate: Surrogate, q: Real, budget: Budget) -> Iterator[Progress]:
    return _project(surrogate, q, budget, accelerate=False, restart=False)


def accelerated_gradient(
    surrogate: Surrogate, q: Real, budget: Budget, *, restart: bool = True
) -> Iterator[Progress]:
    return _project(surrogate, q, budget, accelerate=True, restart=bool(restart))


def _project(
    surrogate: Surrogate, q: Real, budget: Budget, accelerate: bool, restart: bool
) -> Iterator[Progress]:
    matrix, gram, state = surrogate.kernel_form(q)
    fixed = (matrix, gram, surrogate.demands, q, state, np.zeros((3, q.size)), surrogate.geometry.smoothness)
    t = 1.0
    for passes in budget.calls(matrix):
        taken, finished, t = gradient_passes(*fixed, t, accelerate, restart, passes, budget.tolerance)
        yield Progress(q, taken, finished)
        if finished:
            return
