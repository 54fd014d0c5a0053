"""One MM step in double precision: the least power with the users' phases fixed, by active sets."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf

from bfkit._arrays import Complex, Indices, Real
from bfkit._kernels import active_set, working_set
from bfkit._kernels.simd import aligned_zeros
from bfkit._model.form import Form
from bfkit._model.run import WORK_PER_CALL, Run

_ROWS_FOR_LAPACK = 60


class ExactSteps:
    """Few of a crowd's users are ever tight, so each step is solved on a working set that grows as needed."""

    def __init__(self, problem: Form, run: Run) -> None:
        self.problem, self.run = problem, run
        most = min(problem.users, 4 * problem.antennas + 3 * working_set.LEAST_ROOM)
        matrix = aligned_zeros((most, 2 * problem.antennas), np.float64)
        self._work = working_set.Work(
            np.empty(most, np.int64),
            matrix,
            np.empty(most),
            np.empty(most),
            *_workspace(matrix),
            np.empty(problem.users),
            np.empty(3, np.int64),
        )

    def take(self, phases: Complex, received: Complex, q: Real) -> tuple[Real, Complex, Complex]:
        """The multipliers, the beam and what each user receives, from guesses at the first and the last."""
        rows, needs, work = self.problem.rows, self.problem.needs, self._work
        received, q, value = received.copy(), q.copy(), -np.inf
        while True:
            count = working_set.begin(rows, needs, phases, q, work)
            work.counts[working_set.ACTIVE] = _activate(work.matrix, work.q, work.factor, work.active, count)
            for call, pivots in enumerate(_calls(work.matrix, self.run)):
                reason = working_set.grow(rows, needs, phases, received, q, work, pivots, call == 0)
                if reason != working_set.PAUSED:
                    break
            # A full set starts again from its tight users. Unless rounding has taken over, the value rises.
            if reason != working_set.FULL or self.run.expired or not q @ needs > value:
                return q, work.x[: 2 * rows.shape[1]].view(np.complex128).copy(), received
            value = float(q @ needs)


def _workspace(matrix: Real) -> tuple[Real, Real, Indices, Real]:
    """The active-set kernel's x, factor, active rows and scratch."""
    capacity = min(len(matrix), matrix.shape[1] + 2)
    factor, active = np.empty((capacity, capacity)), np.empty(capacity, np.int64)
    return np.zeros(matrix.shape[1]), factor, active, np.empty((3, capacity))


def _activate(matrix: Real, q: Real, factor: Real, active: Indices, count: int) -> int:
    factored = 0
    if count > _ROWS_FOR_LAPACK:
        gram = dsyrk(1.0, matrix[:count].T, trans=True)
        gram.flat[:: count + 1] += active_set.RIDGE
        upper, failed = dpotrf(gram, clean=False, overwrite_a=True)
        if not failed:  # the kernel copes with dependent rows
            factor[:count, :count], factored = upper.T, count
    return working_set.activate(matrix, q, factor, active, factored, count)


def _calls(matrix: Real, run: Run) -> Iterator[int]:
    """The pivots for each kernel call: in all far more than any solve needs, in case rounding cycles."""
    pivots = max(WORK_PER_CALL // (2 * matrix.size + 1), 40)
    pivots = min(pivots, 50 * (len(matrix) + 10))
    for _ in range(1 + 50 * (len(matrix) + 10) // pivots):
        yield pivots
        if run.expired:
            return
