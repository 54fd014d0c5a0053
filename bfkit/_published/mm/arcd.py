"""Parallel accelerated random coordinate descent: the paper's Algorithm 1, and four changes to it."""

import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numba
import numpy as np

from bfkit._arrays import Real
from bfkit._errors import InputError, finite_number, whole_number
from bfkit._kernels.arcd import arcd_passes, threaded_arcd_passes
from bfkit._kernels.simd import aligned_zeros
from bfkit._published.mm.printed import check_changes, stopping_rules
from bfkit._published.mm.surrogate import Budget, Progress, Surrogate

CHANGES = ("stop", "average", "step", "restart")
_PRINTED_STOP = 1e-7
_FIRST_RESTART_PASSES = 6
# Matrix entries in a block from which threads were measured to pay; the chapter on kernels has the curve.
THREADS_PAY_FROM = 600_000
# Numba's fallback threading layer aborts if two threads enter it at once.
_THREAD_POOL = threading.Lock()


def arcd(
    surrogate: Surrogate,
    q: Real,
    budget: Budget,
    *,
    block_size: int | None = None,
    changes: Collection[str] = CHANGES,
    beta: float | None = None,
    threads: int | None = None,
    unit: str = "W",
) -> Iterator[Progress]:
    users = q.size
    size = max(round(users / 5), 1) if block_size is None else whole_number(block_size, "block_size")
    if size > users:
        raise InputError(f"block_size must be at most the number of users ({users}); got {size}")
    check_changes(changes, CHANGES)
    if beta is not None:
        beta = finite_number(beta, "beta", 1)
    elif "step" in changes:
        beta = 1 + (size - 1) * (surrogate.geometry.smoothness - 1) / max(users - 1, 1)
    else:
        beta = float(size)
    printed_stop = None if "stop" in changes else _PRINTED_STOP
    tolerance, least_change = stopping_rules(surrogate, budget, printed_stop, unit)

    matrix, gram, state = surrogate.kernel_form(q)
    duals, states = np.zeros((3, users)), aligned_zeros((4, state.size), np.float64)
    duals[0], states[0] = q, state
    fixed = (matrix, gram, surrogate.demands, duals, states, np.arange(users), np.empty(size), budget.run.rng)
    # On a busy machine threads can be many times slower, so each candidate gets a timed pass.
    untried = _thread_counts(threads, size * state.size)
    seconds: dict[int, float] = {}
    c, age, period = size / users, 0, _FIRST_RESTART_PASSES if "restart" in changes else 0
    for passes in budget.calls(matrix, singles=2 * (len(untried) - 1)):
        parts = untried.pop() if untried else min(seconds, key=seconds.__getitem__)
        began = time.perf_counter()
        settings = (beta, "average" in changes, period, least_change, parts, c, age, passes, tolerance)
        if parts == 1:
            taken, finished, c, age, period = arcd_passes(*fixed, *settings)
        else:
            with _numba_threads(parts):
                taken, finished, c, age, period = threaded_arcd_passes(*fixed, *settings)
        seconds.setdefault(parts, time.perf_counter() - began)
        yield Progress(np.maximum(duals[2], 0), taken, finished)
        if finished:
            return


def _thread_counts(asked: int | None, block_entries: int) -> list[int]:
    if asked is not None:
        return [whole_number(asked, "threads")]
    if block_entries < THREADS_PAY_FROM:
        return [1]
    return sorted({1, min(numba.get_num_threads(), 2 * block_entries // THREADS_PAY_FROM)})


@contextmanager
def _numba_threads(count: int) -> Iterator[None]:
    with _THREAD_POOL:
        allowed = numba.get_num_threads()
        numba.set_num_threads(min(count, allowed))
        try:
            yield
        finally:
            numba.set_num_threads(allowed)
