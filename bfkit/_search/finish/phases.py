"""The exact finish of P itself, where an MM step fixes the users' phases and is solved by active sets."""

import numpy as np

from bfkit._arrays import Complex
from bfkit._kernels import active_set
from bfkit._model.form import Form
from bfkit._model.judge import Found, assess
from bfkit._model.outcome import Multipliers
from bfkit._model.run import Run
from bfkit._search.finish.active_sets import ExactSteps
from bfkit._search.finish.turning import newton_aim

_MAX_STEPS = 2000
_MAX_IDLE_STEPS = 30
_FAR = 100
_NOTHING = 1e-150
_POWER_ROUNDING = 4 * active_set.SLACK  # an exact step may leave users this far short


def turn_phases(problem: Form, run: Run, start: Found, tolerance: float) -> Found:
    """Descend from the start, whose multipliers are a guess at the dual."""
    steps = ExactSteps(problem, run)
    aim = received = problem.rows @ start.x.ravel()
    best, q = start._replace(cost=np.inf, residual=np.inf), start.multipliers.users * np.abs(received)
    least_residual, damping, by_newton = np.inf, 0.0, False
    streak = idle = steady = 0
    tight = b""
    for _ in range(_MAX_STEPS):
        phases = _phases(aim)
        trial_q, x, trial_received = steps.take(phases, aim, q)
        run.iterations += 1
        weights = Multipliers(trial_q / np.maximum(np.abs(trial_received), 1e-150))
        trial = assess(problem, x[:, None, None], weights, trial_received[:, None, None])
        if not trial.cost < best.cost * (1 + _POWER_ROUNDING):
            if aim is received or run.expired:
                break  # a plain MM step cannot rise, so only rounding is left
            damping = 10 * damping + 1e-3 if by_newton else damping
            aim, streak, by_newton = received, 0, False
            continue
        tight, tight_before = (trial_q > 0).tobytes(), tight
        steady = steady + 1 if tight == tight_before else 0
        fell = trial.cost < best.cost * (1 - _POWER_ROUNDING)
        streak += best.cost < np.inf
        before, received, best, q = received, trial_received, trial, trial_q
        run.record(best.x)
        run.show(f"exact steps, KKT residual {best.residual:.1e}")
        # Near the end the power moves with the square of the residual, so only the residual shows progress.
        idle = 0 if fell or best.residual < least_residual else idle + 1
        least_residual = min(least_residual, best.residual)
        if best.residual <= tolerance or idle > _MAX_IDLE_STEPS or run.expired:
            break
        damping /= 4 if by_newton else 1
        # Newton's step costs a few MM steps, which are enough if the tolerance is near.
        worth_it = steady > 0 and (by_newton or steady > 2 or best.residual > _FAR * tolerance)
        ahead = newton_aim(problem, phases, q, damping + best.residual) if worth_it else None
        if by_newton := ahead is not None:
            aim, streak = ahead, 0
        else:
            aim = received + streak / (streak + 2) * (received - before) if streak else received
    return best if best.cost <= start.cost * (1 + _POWER_ROUNDING) else start


def own_weights(problem: Form, run: Run, x: Complex) -> Found:
    """A beam that is to stay as it is, with the multipliers of the exact step at its phases."""
    x = assess(problem, x, Multipliers.zeros(problem)).x
    received = problem.rows @ x.ravel()
    q = ExactSteps(problem, run).take(_phases(received), received, np.zeros(problem.users))[0]
    return assess(problem, x, Multipliers(q / np.abs(received)))


def _phases(received: Complex) -> Complex:
    """One that receives nothing gets the phase 1."""
    received = received + _NOTHING
    return received / np.abs(received)
