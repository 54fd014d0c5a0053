"""The convex-concave procedure, with each second-order cone program handed straight to Clarabel.

With user k's phase p fixed, its constraint is the cone
Re(conj(p) z_own) >= norm([sqrt(gamma) z_others, need]), which contains the usual tangent constraint.
While no beam meets those cones, a slack is added to each and their sum is minimized: feasible point pursuit.
"""

import math

import numpy as np

from bfkit._arrays import Complex
from bfkit._errors import whole_number
from bfkit._model.form import Form, own_beams
from bfkit._model.outcome import Outcome
from bfkit._model.run import Run
from bfkit._model.span import Span
from bfkit._published.group_baselines.cone_program import ConeProgram
from bfkit._published.group_baselines.shared import (
    Best,
    first_beams,
    own_amplitudes,
)

_WITHIN_LIMITS = 1 - 1e-4  # room for power control to mend Clarabel's error
_PURSUIT_STALLS_AT = 0.98  # the share of the slack that a step leaves
_RESTARTS = 3
_LIMITS_FROM = 1e-2  # the progress of a step, below which the limits are brought in


def ccp(
    problem: Form,
    run: Run,
    *,
    start: Complex | None = None,
    mm_iterations: int = 100,
    tolerance: float = 1e-3,
) -> Outcome:
    steps = whole_number(mm_iterations, "mm_iterations")
    x = first_beams(problem, start)
    best = Best(problem, run, x)
    if problem.limits.size and not (start is not None and best.found):
        # Steps without the limits are cheaper, and give phases at which the limits can be kept.
        free = problem._replace(limits=np.empty(0))
        unlimited = Best(free, run, x)
        _descend(free, run, x, unlimited, steps // 2, max(_LIMITS_FROM, tolerance))
        x = unlimited.x
        best.offer(x)
    return best.outcome(_descend(problem, run, x, best, steps, tolerance), tolerance, steps)


def _descend(problem: Form, run: Run, x: Complex, best: Best, steps: int, tolerance: float) -> bool:
    """Offer each step to ``best``, and return whether the power settled."""
    span = Span(problem)
    program = ConeProgram(span.problem._replace(limits=_WITHIN_LIMITS * problem.limits), run)
    power, slack, restarts = math.inf, math.inf, 0
    pursuing = settled = False
    while run.iterations < steps and not (settled or run.expired):
        run.show(f"step {run.iterations + 1}")
        phases = np.exp(1j * np.angle(own_amplitudes(problem, problem.rows @ x)))
        found = None if pursuing else program.solve(phases, with_slack=False)
        if found is None and not run.expired:
            pursuing, found = True, program.solve(phases, with_slack=True)
        if found is None:
            break
        run.iterations += 1
        x = span.expand(found.x)
        feasible = best.offer(x) < math.inf
        if not pursuing:
            before, power = power, float(np.vdot(x, x).real)
            settled = feasible and before - power <= tolerance * power
        elif found.slack < 1e-6 or feasible:
            pursuing = False
        elif found.slack < _PURSUIT_STALLS_AT * slack:
            slack = found.slack
        elif restarts < _RESTARTS:
            x, slack, restarts = own_beams(problem, run.rng)[..., 0], math.inf, restarts + 1
        else:
            break
    return settled
