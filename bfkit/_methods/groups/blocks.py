"""The state of the block coordinate kernel, and its translation to and from beams and multipliers."""

import numpy as np
from numpy.typing import ArrayLike

from bfkit._arrays import Complex, Real, Single
from bfkit._group_form import GroupProblem
from bfkit._kernels import group_sweeps
from bfkit._kernels.matrices import split_rows
from bfkit._kernels.simd import aligned_zeros
from bfkit._methods.groups.metric import Metric
from bfkit._methods.groups.outcome import Multipliers
from bfkit._methods.run import WORK_PER_CALL, Run

_SINGLE_RANGE = (1e-15, 1e15)  # numbers whose squares single precision holds


def stage(
    steps: int,
    *,
    layers: int = 1,
    ridge: ArrayLike = 0.0,
    discount: ArrayLike = 1.0,
    momentum: float,
    relaxation: float = 1.0,
    accuracy: float,
    tolerance: float = 0.0,
    peak_weight: ArrayLike = 0.0,
    inertia: ArrayLike = 1.0,
) -> Single:
    """Rows of a kernel schedule. Each setting is a number, or one value per step."""
    schedule = np.empty((steps, 9), np.float32)
    settings = (
        layers,
        ridge,
        discount,
        momentum,
        relaxation,
        accuracy,
        tolerance,
        peak_weight,
        inertia,
    )
    for column, values in enumerate(settings):
        schedule[:, column] = values
    return schedule


class Blocks:
    """A problem in the kernel's layout, with two columns per group and the dual's blocks."""

    def __init__(self, problem: GroupProblem, triangular: bool, metric: Metric | None, peak: bool) -> None:
        """A ``metric`` turns the coordinates away from the antennas, so with one the limits are left out."""
        users, antennas = problem.rows.shape
        self._metric, self.keeps_limits = metric, metric is None or not problem.limits.size
        self.peak, self._price = peak and metric is None, 1.0
        rows, memory = aligned_zeros((users, 2, antennas), np.float32), np.empty(0, np.float32)
        split_rows(problem.rows if metric is None else metric.rows, rows)
        if metric is not None:
            memory, triangular = np.zeros(rows.shape[2], np.float32), False
            memory[:antennas] = metric.memory
        elif peak:
            memory = np.ones(rows.shape[2], np.float32)
        lengths = np.arange(1, users + 1) if triangular else np.full(users, antennas)
        needs, gamma = np.empty((2, users), np.float32)
        radii = np.empty(problem.limits.size if metric is None else 0, np.float32)
        self.sets = group_sweeps.Sets(
            rows, lengths, needs, gamma, problem.groups, problem.sites, radii, memory
        )
        self.retarget(problem)
        columns, width = 2 * problem.streams, rows.shape[2]
        planes = aligned_zeros((7, columns, 2, width), np.float32)
        per_user = np.zeros((3, users), np.float32)
        self.state = group_sweeps.State(
            beams=planes[:3],
            blocks=aligned_zeros((2, users, 2 * columns), np.float32),
            pulls=planes[3:5],
            anchors=planes[5:],
            phases=np.zeros((users, 2, 2), np.float32),
            sizes=per_user[:2],
            rest=per_user[2],
            heard=np.zeros(2 * columns + width, np.float32),
            norms=np.zeros(radii.size, np.float32),
            discount=np.ones(1, np.float32),
        )

    def retarget(self, problem: GroupProblem) -> None:
        """Take the targets and limits of another problem on the same channels."""
        self.problem = problem
        needs = problem.needs if self._metric is None else problem.needs / self._metric.norms
        self.sets.needs[:] = np.maximum(needs, _SINGLE_RANGE[0])
        self.sets.gamma[:] = np.minimum(problem.gamma, _SINGLE_RANGE[1])
        if self.sets.radii.size:
            self.sets.radii[:] = np.sqrt(problem.limits).clip(*_SINGLE_RANGE)

    def start_at_random(self, rng: np.random.Generator) -> None:
        # Tiny, so that it sets the first phases and nothing else.
        beams, width = self.state.beams, self.problem.antennas
        beams[:2, :, :, :width] = 1e-7 * rng.standard_normal((*beams.shape[1:3], width), np.float32)

    def start_at(self, x: Complex) -> None:
        """Take the users' phases from x."""
        if self._metric is not None:
            basis = self._metric.basis
            x = basis.conj().T @ x / np.vecdot(basis.T, basis.T).real[:, None]
        x, beams = 1e-7 * (x / np.maximum(np.linalg.norm(x, axis=0), 1e-300)).T, self.state.beams
        beams[:2, : len(x), 0, : x.shape[1]], beams[:2, : len(x), 1, : x.shape[1]] = x.real, x.imag

    def advance(self, schedule: Single, run: Run, max_sweeps: int, status: str) -> int:
        """Run a schedule in calls short enough to watch the clock, and return the kernel's last reason."""
        step_work = 4 * max_sweeps * self.sets.rows.size * self.problem.streams
        stride = 1 if run.entries is not None else max(4 * WORK_PER_CALL // step_work, 1)
        reason = group_sweeps.SCHEDULE_ENDED
        for first in range(0, len(schedule), stride):
            steps, reason = group_sweeps.run_schedule(
                tuple(self.sets), tuple(self.state), schedule[first : first + stride], max_sweeps
            )
            run.iterations += steps
            if self.peak:  # the power's price, beside the pull towards the aim
                self._price = 1 - float(schedule[first, group_sweeps.INERTIA])
            if run.entries is not None:
                run.record(self.read()[0])
            run.show(f"{status}, step {first + steps} of {len(schedule)}")
            if reason != group_sweeps.SCHEDULE_ENDED or run.expired:
                break
        return reason

    def read(self) -> tuple[Complex, Multipliers]:
        """The leading columns, (antennas, groups), and the multipliers that the blocks imply."""
        problem, state, metric = self.problem, self.state, self._metric
        if not all(np.isfinite(part).all() for part in (state.beams[0], state.sizes[0], state.pulls[0])):
            # Single precision overflowed, as it can at very high targets. Each group's own users remain.
            return problem.rows.conj().T @ problem.own, Multipliers.zeros(problem)
        parts = state.beams[0, : problem.streams, :, : problem.antennas].transpose(2, 0, 1)
        x, sizes = parts.astype(np.float64, order="C").view(np.complex128)[..., 0], state.sizes[0]
        if metric is not None:
            x, sizes = metric.basis @ x, sizes / metric.norms
        amplitudes = np.abs((problem.rows @ x)[np.arange(problem.users), problem.groups])
        weights: Real = sizes / np.maximum(amplitudes, 1e-3 * problem.needs)
        if not self.sets.radii.size:
            return x, Multipliers(weights, np.zeros(problem.limits.size))
        pulled = np.square(state.pulls[0, : problem.streams, :, : problem.antennas], dtype=float).sum(
            axis=(0, 1)
        )
        pulled = np.bincount(problem.sites, pulled, problem.limits.size)
        pulls = np.sqrt(pulled / np.maximum(problem.site_powers(x), 1e-300))
        return x, Multipliers(weights / self._price, pulls / self._price)
