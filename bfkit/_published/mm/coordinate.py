"""Coordinate descent on the dual, in cyclic or random order."""

from collections.abc import Iterator

from bfkit._arrays import Real
from bfkit._kernels.coordinate import coordinate_passes
from bfkit._published.mm.surrogate import Budget, Progress, Surrogate


def cyclic(surrogate: Surrogate, q: Real, budget: Budget) -> Iterator[Progress]:
    return _descend(surrogate, q, budget, random=False)


def rcd(surrogate: Surrogate, q: Real, budget: Budget) -> Iterator[Progress]:
    return _descend(surrogate, q, budget, random=True)


def _descend(surrogate: Surrogate, q: Real, budget: Budget, random: bool) -> Iterator[Progress]:
    matrix, gram, state = surrogate.kernel_form(q)
    for passes in budget.calls(matrix):
        taken, finished = coordinate_passes(
            matrix, gram, surrogate.demands, q, state, budget.run.rng, random, passes, budget.tolerance
        )
        yield Progress(q, taken, finished)
        if finished:
            return
