"""What a search is after: the least power, or the best common margin over the targets."""

import math

import numpy as np

from bfkit._arrays import Complex
from bfkit._group_form import GroupProblem
from bfkit._methods.groups.certificate import neediest_users, proves_at_least
from bfkit._methods.groups.constraints import Constraints
from bfkit._methods.groups.finish import finish
from bfkit._methods.groups.kkt import Found, assess, lagrangian
from bfkit._methods.groups.outcome import Multipliers
from bfkit._methods.groups.power import balance
from bfkit._methods.groups.unicast import balanced_uplink, uplink_downlink
from bfkit._methods.run import Run

# In the exact finish the margin counts this many times as much as the power, which keeps it well posed.
_FIRST_MARGIN_WEIGHT, _MARGIN_WEIGHT_GROWTH, _LAST_MARGIN_WEIGHT = 30.0, 40.0, 1e10
_NEARLY_SETTLED = 0.05
_MOST_RISE = 100.0


class LeastPower:
    peak = False

    def __init__(self, problem: GroupProblem) -> None:
        self.problem = problem

    def judge(self, x: Complex, multipliers: Multipliers) -> Found:
        return assess(self.problem, x, multipliers)

    def promise(self, found: Found, x: Complex) -> float:
        """The cost that a nearly settled x will end at."""
        return lagrangian(self.problem, x, found.multipliers)

    def adjust(self, found: Found, x: Complex, settled: bool) -> bool:
        return False

    def solve_unicast(self, run: Run, tolerance: float) -> Found | None:
        return uplink_downlink(self.problem, run, tolerance)

    def nearly_optimal(self, found: Found, promise: float, share: float) -> bool:
        """Whether the multipliers prove that this share of the power is needed."""
        return proves_at_least(self.problem, found.multipliers, share * promise)

    def finish(self, run: Run, start: Found, tolerance: float) -> Found:
        return finish(Constraints(self.problem), run, start, self.judge, tolerance)


class BestMargin:
    """The cost is the reciprocal of the multiple of all the targets that a beam reaches.

    The sweeps need fixed targets. They get ``problem``, whose targets `adjust` moves to where its least power
    just uses up the budget. With limits they minimize the highest load on any, the ``peak``.
    """

    def __init__(self, problem: GroupProblem, budget: float) -> None:
        self._given, self._budget, self.peak = problem, budget, problem.limits.size > 0
        without_interference = problem.most_power(budget) / (neediest_users(problem).users @ problem.needs**2)
        self.aim_at(min(1.0, float(without_interference)))

    def aim_at(self, ratio: float) -> None:
        self.ratio, self.problem = ratio, self._given.raised(ratio)

    def judge(self, x: Complex, multipliers: Multipliers) -> Found:
        found = self._judge_power(x, multipliers)
        if found.cost == math.inf:
            return found
        # Those multipliers put a price on power, which max-min does not unless all of it is spent.
        power = _power(found.x)
        unspent = min(self._given.most_power(self._budget) - power, power)
        return found._replace(
            residual=max(found.residual, unspent / max(self._sensitivity(found.x, multipliers), power))
        )

    def promise(self, found: Found, x: Complex) -> float:
        return found.cost

    def adjust(self, found: Found, x: Complex, settled: bool) -> bool:
        """Move the targets by what the sweeps' beam x says of them. Return whether they moved."""
        problem, multipliers, before = self.problem, found.multipliers, self.ratio
        if problem.streams == 1 or not settled or found.cost == math.inf:
            return False
        on_limits = float((problem.site_powers(x) / problem.limits).max(initial=0))
        load = max(_power(x) / self._budget, on_limits)
        slope = self._sensitivity(x, multipliers) / float(multipliers.users @ problem.needs**2 + 1e-300)
        estimate = next_ratio(before, load, max(slope, 1.0))
        self.aim_at(max(min(estimate, _MOST_RISE * before), 1 / found.cost))
        return abs(self.ratio / before - 1) > 1e-6

    def solve_unicast(self, run: Run, tolerance: float) -> Found | None:
        balanced = balanced_uplink(self._given, run, self._budget)
        return found if balanced and (found := self.judge(*balanced)).residual <= tolerance else None

    def nearly_optimal(self, found: Found, promise: float, share: float) -> bool:
        reached = self._given.raised(1 / found.cost)
        return not self.peak and proves_at_least(reached, found.multipliers, share * self._budget)

    def finish(self, run: Run, start: Found, tolerance: float) -> Found:
        weight = _FIRST_MARGIN_WEIGHT
        if start.residual < _NEARLY_SETTLED:
            weight = max(weight, self._sensitivity(start.x, start.multipliers) / _power(start.x))
        while start.cost < math.inf and weight < _LAST_MARGIN_WEIGHT:
            if start.residual <= tolerance or run.expired:
                break
            constraints = Constraints(self._given.raised(1 / start.cost), self._budget)
            power = _power(start.x)
            found = finish(constraints, run, start, self._judge_power, tolerance, weight * power)
            start, weight = self.judge(found.x, found.multipliers), _MARGIN_WEIGHT_GROWTH * weight
        return start

    def _judge_power(self, x: Complex, multipliers: Multipliers) -> Found:
        """The residual of the least power for the targets reached, divided by the sum of the prices."""
        ratio, balanced = balance(self._given, x, self._budget)
        if not balanced.any():
            return Found(x, multipliers, math.inf, math.inf)
        found = assess(self._given.raised(ratio * (1 - 1e-10)), balanced, multipliers)
        prices = self._sensitivity(balanced, multipliers) / _power(balanced)
        return Found(balanced, multipliers, 1 / ratio, found.residual / max(prices, 1))

    def _sensitivity(self, x: Complex, multipliers: Multipliers) -> float:
        """The slope of the Lagrangian in the logarithm of all the targets."""
        return float(multipliers.users @ np.abs((self._given.rows @ x)[self._given.own]) ** 2)


Goal = LeastPower | BestMargin


def next_ratio(ratio: float, load: float, slope: float) -> float:
    """The multiple t of the targets at which the load will be 1, given the slope of log(load) in log(t).

    This is Newton's step on 1 / load against 1 / t, which is linear without interference, and again near
    the highest t that any power could reach.
    """
    return ratio * slope / (load + (slope - 1) or 1 / _MOST_RISE)


def _power(x: Complex) -> float:
    return float(np.vdot(x, x).real)
