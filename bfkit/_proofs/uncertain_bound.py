"""The lower bound for uncertain channels, and the proof that they leave no beam.

A feasible beam of norm 1 / s has sum_k w_k (s b_k + e_k)^2 <= lambda_max(sum_k w_k conj(a_k) a_k) for any
w >= 0. So the weights put a ceiling on the level s, and rule out every beam if even s = 0 breaks this. The
best weights at one level are the relaxation's at its raised needs, and they give the next level.
"""

import math

import numpy as np

from bfkit._arrays import Real
from bfkit._model.certificate import sides
from bfkit._model.outcome import Multipliers
from bfkit._model.run import Run
from bfkit._model.uncertain import NoBeam, UncertainProblem
from bfkit._proofs.relaxation import Certified, power_bound
from bfkit._units import from_db, to_db

_MAX_LEVELS = 30
_FIRST_TOLERANCE_DB = 0.1
_PROOF_MARGIN = 1 + 1e-12  # so that a proof survives the rounding of whoever checks it


def uncertain_bound(problem: UncertainProblem, run: Run, tolerance_db: float) -> Certified:
    """As `power_bound`. Raises `NoBeam` if the weights rule out every beam."""
    needs, radii = problem.nominal.needs, problem.radii
    _rule_out_alone(problem)
    best = (np.arange(needs.size) == ((1 - radii) / needs).argmin()).astype(float)
    ceiling, floor = problem.highest_level, 0.0
    inner_db = max(tolerance_db, _FIRST_TOLERANCE_DB)
    for _ in range(_MAX_LEVELS):
        # If the relaxation fits at this level, the bound is within its tolerance.
        level = max(ceiling / math.sqrt(from_db(0.99 * min(tolerance_db, 100))), problem.least_level)
        raised = problem.raised(level)
        (weights, _), lower, upper = power_bound(raised, run, inner_db)
        eigenvalue = float(weights @ raised.needs**2) / lower
        _check_proof(problem, weights, eigenvalue)
        reached = problem.needs_at(level) / (raised.scale * math.sqrt(upper))
        floor = max(floor, float(((reached - radii) / needs).min()))
        before, proved = ceiling, problem.level_within(weights, eigenvalue * _PROOF_MARGIN)
        if proved < ceiling:
            best, ceiling = weights, proved
        if run.expired or (floor > 0 and 2 * to_db(ceiling / floor) <= tolerance_db):
            break
        # An error in the relaxation's value grows by the inverse of the noise's share in the needs.
        pull = weights * raised.needs
        share = ceiling * float(pull @ needs / (pull @ problem.needs_at(ceiling)))
        wanted_db = max(share * tolerance_db / 2, 1e-9)
        if ceiling > before * (1 - 1e-12) and inner_db <= 1.01 * wanted_db:
            break
        inner_db = wanted_db
    return Certified(
        Multipliers(best), ceiling**-2, max(floor**-2 if floor > 1e-150 else np.inf, ceiling**-2)
    )


def rule_out(problem: UncertainProblem, run: Run) -> None:
    """Raise `NoBeam` if there is a proof that the errors alone outweigh every beam."""
    _rule_out_alone(problem)
    raised = problem.raised(problem.least_level)
    for tolerance_db in (0.1, 1e-3, 1e-6):
        (weights, _), _, upper = power_bound(raised, run, tolerance_db)
        _check_proof(problem, weights, sides(raised, Multipliers(weights))[1])
        if upper * raised.scale**2 < 1 or run.expired:
            return


def _rule_out_alone(problem: UncertainProblem) -> None:
    """An error as large as the channel can cancel it."""
    if (largest := float(problem.radii.max())) >= 1:
        raise NoBeam((np.arange(problem.radii.size) == problem.radii.argmax()).astype(float), largest)


def _check_proof(problem: UncertainProblem, weights: Real, eigenvalue: float) -> None:
    if (ratio := float(weights @ problem.radii**2) / eigenvalue) >= _PROOF_MARGIN:
        raise NoBeam(weights, math.sqrt(ratio))
