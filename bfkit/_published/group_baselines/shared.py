"""What the baselines share: their first beams, and the record of the best beam."""

import math

import numpy as np

from bfkit._arrays import Complex
from bfkit._model.form import Form
from bfkit._model.outcome import Outcome
from bfkit._model.power import power_control
from bfkit._model.run import TIME_LIMIT, Run
from bfkit._published.classic.asymptotic import feasible_start


def first_beams(problem: Form, start: Complex | None) -> Complex:
    """The start, or else each group's large-array beam, scaled to serve its users if nothing interfered."""
    x = np.empty((problem.antennas, problem.streams), complex)
    for group, members in enumerate(problem.own.T):
        needs = problem.needs[members]
        given = start[:, group] if start is not None and start[:, group].any() else None
        x[:, group] = needs.max() * feasible_start(Form.one_stream(problem.rows[members], needs), given)
    return x


def own_amplitudes(problem: Form, heard: Complex) -> Complex:
    return heard[np.arange(problem.users), problem.groups]


class Best:
    """The best beam so far that meets every target and limit exactly, or else the last attempt."""

    def __init__(self, problem: Form, run: Run, x: Complex) -> None:
        self._problem, self._run = problem, run
        self.x, self.power = x, math.inf
        self.offer(x)

    @property
    def found(self) -> bool:
        return self.power < math.inf

    def offer(self, x: Complex) -> float:
        """Return x's power after power control, which is infinite if that fails."""
        if not np.isfinite(x).all():
            return math.inf
        scaled = power_control(self._problem, x)
        power = math.inf if scaled is None else float(np.vdot(scaled, scaled).real)
        if power < self.power or not self.found:
            self.x, self.power = x.copy() if scaled is None else scaled, power
        self._run.record(self.x)
        return power

    def outcome(self, settled: bool, tolerance: float, steps: int) -> Outcome:
        if settled:
            return Outcome(self.x, True, f"a step changed the power by under {tolerance:g} of itself")
        if self._run.expired:
            return Outcome(self.x, False, TIME_LIMIT)
        cause = f"took all {steps} steps" if self._run.iterations >= steps else "stalled"
        return Outcome(self.x, False, cause)
