"""The search for groups and limits: a few tries by block coordinate sweeps, and an exact finish for the best.

A try narrows and hardens as for one stream, and then settles. Where the users' rows are far from orthogonal,
the sweeps run in a preconditioner's coordinates.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bfkit._arrays import Complex
from bfkit._group_form import GroupProblem
from bfkit._kernels.group_sweeps import SCHEDULE_ENDED, SETTLED, STALLED
from bfkit._methods.default.continuation import continuation
from bfkit._methods.groups.blocks import Blocks
from bfkit._methods.groups.goals import Goal
from bfkit._methods.groups.kkt import Found
from bfkit._methods.groups.metric import Spectrum
from bfkit._methods.groups.outcome import Multipliers
from bfkit._methods.groups.plans import DIRECT, Plan, choose_plans, schedule, settling
from bfkit._methods.groups.span import Span
from bfkit._methods.kkt import SINGLE_PRECISION_TOLERANCE
from bfkit._methods.run import Run
from bfkit._unit_form import UnitProblem

_CROWD = 4  # users per antenna
_SWEEPS_WHILE_SOFT = 8
_NEWTON_IS_DEAR_FROM = 50  # users
_SETTLING_ROUNDS = 8
_FINEST_GUIDE = 3e-6
# The geometric mean of the Gram matrix's eigenvalues, which is 1 for orthogonal users and 1/e for K = N.
_ORTHOGONAL_ENOUGH, _ONE_TRY_FROM = 0.3, 0.6
_MANY_MEMBERS = 40  # in each group, from which the minima that tries reach have nearly the same power
# A try ends the search if its multipliers prove this share of its power. They are seldom the best weights, so
# at the first the true gap is nearly always under 0.1 dB.
_HASTY_PROOF, _THOROUGH_PROOF = 0.87, 0.995
_AGREEMENT = 0.002  # two tries this close have probably found the best minimum
_WORTH_FINISHING = 0.998


class Try(NamedTuple):
    promise: float
    found: Found
    stalled: bool
    whole: bool  # whether the sweeps knew of the limits


class Search:
    """Its beams are in the coordinates of ``span.problem``, and so are the goals' problems."""

    def __init__(self, span: Span, run: Run, tolerance: float) -> None:
        self.problem, self.run, self.tolerance = span.problem, run, tolerance
        self._triangular = span.reduced
        self._orthogonality = span.orthogonality()
        self._plain = self.problem.streams == 1 or self._orthogonality > _ORTHOGONAL_ENOUGH
        self._plain |= self.problem.limits.size > 0  # the preconditioner must leave them out
        self._stiffness = 0.0

    def explore(self, goal: Goal, start: Complex | None, effort: str) -> Found:
        """The best of the tries that the effort pays for. It is never worse than the start."""
        problem, results = goal.problem, []
        unicast = problem.convex and not problem.limits.size
        if unicast and (optimum := goal.solve_unicast(self.run, self.tolerance)):
            return optimum
        if start is not None:
            results.append(self._from_start(goal, start))
            if self.run.expired or (effort == "normal" and results[0].cost < math.inf):
                return results[0]
        if problem.streams == 1 and problem.users > _CROWD * problem.antennas:
            unlimited = self._without_limits(goal, effort)
            if unlimited.residual <= self.tolerance:
                return min([*results, unlimited], key=lambda each: each.cost)
            results.append(self.finish(goal, unlimited))
        made = self._tries(goal, choose_plans(goal.problem, "normal"), hasty=True)
        best = min([*results, self._finish_best(goal, made)], key=lambda each: each.cost)
        if effort == "high" and best.cost < math.inf and not self.run.expired:
            more = self._tries(goal, choose_plans(goal.problem, "high")[len(made) :], hasty=False)
            best = self._finish_best(goal, more, best, patience=3)
        return best

    def sweep(self, goal: Goal, plan: Plan, start: Complex | None = None) -> Try:
        metric = None
        if not self._plain:
            usual = self._stiffness or self._spectrum.guess_stiffness()
            metric = self._spectrum.metric(plan.stiffness * usual)
        blocks = Blocks(self._with_room(goal), self._triangular, metric, goal.peak)
        if start is None:
            blocks.start_at_random(self.run.rng)
        else:
            blocks.start_at(start)
        blocks.advance(schedule(plan, blocks.peak), self.run, _SWEEPS_WHILE_SOFT, "softened constraints")
        made = self._settle(goal, blocks)
        if self.problem.streams > 1:
            self._stiffness = min(max(1.5 * float(made.found.multipliers.users.mean()), 0.1), 1e4)
            # Later tries are preconditioned; with limits, only the one after a plain try that stalled.
            self._plain = self.problem.limits.size > 0 and (metric is not None or not made.stalled)
        return made

    def finish(self, goal: Goal, found: Found) -> Found:
        if found.residual <= self.tolerance or self.run.expired or self.hopeless(found):
            return found
        return goal.finish(self.run, found, self.tolerance)

    def hopeless(self, found: Found) -> bool:
        """Far more users pull at an infeasible beam than it has degrees of freedom."""
        freedom = 2 * self.problem.antennas * self.problem.streams
        return found.cost == math.inf and int(np.count_nonzero(found.multipliers.users)) > 2 * freedom + 50

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.problem)

    def _from_start(self, goal: Goal, start: Complex) -> Found:
        found = self._finish_best(goal, [self.sweep(goal, DIRECT, start)])
        # Within its tolerance a descent may end above a good start, which then needs only the multipliers.
        for tolerance in (self.tolerance, min(self.tolerance, 1e-9), None):
            given = goal.judge(start, found.multipliers)
            if not given.cost < found.cost:
                return found
            if tolerance is None or given.residual <= self.tolerance or self.run.expired:
                break
            found = goal.finish(self.run, given, tolerance)
        return given

    def _without_limits(self, goal: Goal, effort: str) -> Found:
        """In a crowd the search for one stream finds far better minima, so it goes first."""
        problem = goal.problem
        scale = problem.needs.max()
        with self.run.unrecorded():
            unit = UnitProblem(problem.rows, problem.needs / scale)
            outcome = continuation(unit, self.run, effort=effort, tolerance=self.tolerance)
        assert outcome.weights is not None
        return goal.judge(
            scale * outcome.x[:, None], Multipliers(outcome.weights, np.zeros(problem.limits.size))
        )

    def _tries(self, goal: Goal, plans: Iterable[Plan], hasty: bool) -> list[Try]:
        """Sweep once for each plan, or until there is little left to gain."""
        made: list[Try] = []
        for plan in plans:
            made.append(last := self.sweep(goal, plan))
            if self.run.expired or self.hopeless(last.found):
                break
            if last.stalled or not (last.whole or last.found.cost < math.inf):
                continue
            agreed = any(abs(last.promise / other.promise - 1) < _AGREEMENT for other in made[:-1])
            best = last.promise < (1 + _AGREEMENT) * min(each.promise for each in made if not each.stalled)
            if plan == DIRECT or (hasty and (self._one_try_is_enough() or (agreed and best))):
                break
            if goal.nearly_optimal(last.found, last.promise, _HASTY_PROOF if hasty else _THOROUGH_PROOF):
                break
        return made

    def _finish_best(
        self, goal: Goal, made: list[Try], best: Found | None = None, patience: int = 0
    ) -> Found:
        """Finish the most promising try, and others while they could win.

        A stalled try's promise means little, so only ``patience`` more of those are finished.
        """
        for candidate in sorted(made, key=lambda each: (each.stalled, each.promise)):
            if best is not None and not candidate.found.cost < best.cost:
                if best.cost == math.inf or (candidate.stalled and not patience):
                    continue
                if not candidate.stalled and candidate.promise > _WORTH_FINISHING * best.cost:
                    continue
                patience -= candidate.stalled
            found = self.finish(goal, candidate.found)
            best = found if best is None or found.cost < best.cost else best
        assert best is not None
        return best

    def _with_room(self, goal: Goal) -> GroupProblem:
        """Power control raises the beams a little, so the limits keep a part of the tolerance as room."""
        if not goal.problem.limits.size:
            return goal.problem
        kept = 1 - min(self.tolerance, 1e-3) / 2
        return goal.problem._replace(limits=kept * goal.problem.limits)

    def _settle(self, goal: Goal, blocks: Blocks) -> Try:
        """The kernel's own test is a guide; the residual in double precision decides."""
        reachable = max(self.tolerance, SINGLE_PRECISION_TOLERANCE)
        guide, residual = reachable / 3, math.inf
        # Beyond these sweeps for one MM step, an exact step is the better buy.
        max_sweeps = 30 + min(self.problem.users, self.problem.antennas) // 3
        for _ in range(_SETTLING_ROUNDS):
            reason = blocks.advance(settling(guide, blocks.peak), self.run, max_sweeps, "settling")
            x, multipliers = blocks.read()
            before, found = residual, goal.judge(x, multipliers)
            residual = found.residual
            if residual <= reachable or self.run.expired:
                return Try(found.cost, found, False, blocks.keeps_limits)
            if moved := goal.adjust(found, x, reason == SETTLED):
                blocks.retarget(self._with_room(goal))
            if reason == SETTLED and (moved or not before < 1.5 * residual < math.inf):
                guide = max(guide / (2 if moved else 4), _FINEST_GUIDE)
            elif reason != SCHEDULE_ENDED or goal.peak or self.problem.users < _NEWTON_IS_DEAR_FROM:
                break
        return Try(goal.promise(found, x), found, reason == STALLED, blocks.keeps_limits)

    def _one_try_is_enough(self) -> bool:
        problem = self.problem
        if problem.streams == 1:
            return problem.antennas > 128
        many = problem.users >= _MANY_MEMBERS * problem.streams and self._orthogonality > _ORTHOGONAL_ENOUGH
        return many or self._orthogonality > _ONE_TRY_FROM
