"""Groups and limits: run a method, and give its result in the user's units."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bfkit._arrays import Complex, Real
from bfkit._errors import InputError
from bfkit._methods.groups.admission import admission
from bfkit._methods.groups.bounds import power_bound, ratio_bound
from bfkit._methods.groups.certificate import hardest_alone
from bfkit._methods.groups.max_min import max_min
from bfkit._methods.groups.outcome import GroupOutcome, Multipliers
from bfkit._methods.groups.power import balance, controlled_power, power_control
from bfkit._methods.run import Run
from bfkit._problem import Problem
from bfkit._solution import Bound, History, Solution
from bfkit._solve.table import GROUP_METHODS, check_options, keywords
from bfkit._solve.verdict import limit_weights, none_found, ruled_out, some_names
from bfkit._units import to_db, to_dbm

_PROMISED = 1e-9  # the most by which rounding may miss a target
_BINDING = 0.99  # of its limit, from which a site counts as full


def solve(problem: Problem, method: str, run: Run, options: dict[str, Any]) -> Solution:
    form = problem._group_form
    options = checked_options(problem, method, options)
    outcome = GROUP_METHODS[method](form, run, **options)
    if outcome.proof is not None:
        raise ruled_out(problem, outcome.proof)
    x = power_control(form, outcome.x) if np.isfinite(outcome.x).all() else None
    if x is not None:
        solution = to_solution(problem, method, outcome._replace(x=x), run)
        if (solution.snr_db - problem.target_db).min() >= to_db(1 - _PROMISED):
            return solution
    raise none_found(problem, method, outcome, run)


def solve_max_min(
    problem: Problem, method: str, run: Run, options: dict[str, Any], budget: float
) -> Solution:
    if method != "auto":
        raise InputError(f"method '{method}' cannot take max-min with groups or limits; use method 'auto'")
    options = checked_options(problem, method, options)
    outcome = max_min(problem._group_form, run, budget / problem._scale**2, **options)
    solution = to_solution(problem, method, outcome, run)
    assert solution.prices is not None
    # Priced in dB of margin, of which a dB on every target costs just that.
    whole = solution.prices.sum() or 1.0
    limit_prices = None if solution.limit_prices is None else solution.limit_prices / whole
    return replace(solution, prices=solution.prices / whole, limit_prices=limit_prices)


def admit(problem: Problem, method: str, run: Run, options: dict[str, Any]) -> Solution:
    check_options(method, options, keywords(admission))
    admitted = admission(problem._group_form, run, **options)
    if admitted is None:
        raise ruled_out(problem, hardest_alone(problem._group_form))
    users, outcome = admitted
    solution = to_solution(problem, method, outcome, run)
    left_out = tuple(np.setdiff1d(np.arange(problem.users), users).tolist())
    listed = f"; left out: {some_names([f'user {user}' for user in left_out])}" if left_out else ""
    served = ("served", f"{users.size} of {problem.users} users{listed}")
    return replace(solution, _left_out=left_out, _details=(served, *solution._details))


def lower_bound(problem: Problem, run: Run, tolerance_db: float) -> Bound:
    weights, lower, upper = power_bound(problem._group_form, run, tolerance_db)
    if lower == math.inf:
        raise ruled_out(problem, weights)
    return _to_bound(problem, run, weights, lower * problem._scale**2, upper / lower, tolerance_db)


def max_min_bound(problem: Problem, run: Run, tolerance_db: float, budget: float) -> Bound:
    form, unit_budget = problem._group_form, budget / problem._scale**2
    reached = balance(form, max_min(form, run, unit_budget).x, unit_budget)[0]
    weights, ceiling, relaxed = ratio_bound(form, run, tolerance_db, unit_budget, reached)
    power = form.most_power(unit_budget) * problem._scale**2
    bound = _to_bound(problem, run, weights, power, ceiling / relaxed, tolerance_db)
    return replace(bound, margin_db=float(to_db(ceiling)), _target_db=problem.target_db)


def _to_bound(
    problem: Problem, run: Run, weights: Multipliers, power: float, doubt: float, tolerance_db: float
) -> Bound:
    gap_db = float(to_db(doubt))
    return Bound(
        power=power,
        multipliers=weights.users / problem._gains**2,
        limit_multipliers=limit_weights(problem, weights),
        converged=gap_db <= tolerance_db,
        relaxation_gap_db=gap_db,
        seconds=run.seconds,
    )


def checked_options(problem: Problem, method: str, options: dict[str, Any]) -> dict[str, Any]:
    if problem.beams > 1 or problem.uncertainty is not None:
        raise InputError(f"method '{method}' cannot take beams=2 or uncertainty")
    if method not in GROUP_METHODS:
        raise InputError(
            f"method '{method}' cannot take {'groups' if problem._streams > 1 else 'limit_dbm'}; "
            f"choose from {', '.join(GROUP_METHODS)}"
        )
    check_options(method, options, keywords(GROUP_METHODS[method]))
    if "start" in options:
        return options | {"start": options["start"].reshape(problem.antennas, -1)}
    return options


def to_solution(problem: Problem, method: str, outcome: GroupOutcome, run: Run) -> Solution:
    """The solution whose beam is ``outcome.x`` as it stands."""
    form, x = problem._group_form, outcome.x
    v, unit_power = (x * problem._scale).reshape(problem._beam_shape), float(np.vdot(x, x).real)
    # From the channels as given, so that the promise of feasibility rests on none of the method's arithmetic.
    signal, interference = problem._received(v)
    power = unit_power * problem._scale**2
    multipliers = prices = limit_multipliers = limit_prices = gap_db = None
    if outcome.multipliers is not None:
        multipliers = outcome.multipliers.users / problem._gains**2
        prices = multipliers * signal / problem._noise / power
        if (limit_multipliers := limit_weights(problem, outcome.multipliers)) is not None:
            limit_prices = limit_multipliers * form.limits / unit_power
    if outcome.lower is not None:
        gap_db = max(float(to_db(unit_power / outcome.lower)), 0.0)
    return Solution(
        v=v,
        power=power,
        snr_db=to_db(signal / (interference + problem._noise)),
        method=method,
        converged=bool(outcome.converged),
        stop_reason=outcome.stop_reason,
        iterations=run.iterations,
        seconds=run.seconds,
        multipliers=multipliers,
        prices=prices,
        limit_multipliers=limit_multipliers,
        limit_prices=limit_prices,
        kkt_residual=outcome.residual,
        gap_db=gap_db,
        history=_history(problem, x, run),
        _details=_details(problem, x),
    )


def _history(problem: Problem, last: Complex, run: Run) -> History | None:
    if run.entries is None:
        return None
    run.record(last)
    iterations, seconds, beams = zip(*run.entries, strict=True)
    unlimited = problem._group_form.unlimited()
    return History(
        iterations=np.array(iterations),
        seconds=np.array(seconds),
        power_dbm=to_dbm([controlled_power(unlimited, x) * problem._scale**2 for x in beams]),
        v=np.array(beams).reshape(-1, *problem._beam_shape) * problem._scale,
    )


def _details(problem: Problem, x: Complex) -> tuple[tuple[str, str], ...]:
    """Each group's power and the limits that bind, for the summary."""
    form, rows = problem._group_form, []
    if problem._groups is not None and form.streams > 1:
        powers: Real = to_dbm(np.vecdot(x.T, x.T).real * problem._scale**2)
        pairs = zip(problem._groups.names.tolist(), powers.tolist(), strict=True)
        rows.append(("groups", some_names([f"{name!r}: {power:.2f} dBm" for name, power in pairs])))
    if problem.limit_dbm is not None:
        full = np.flatnonzero(form.site_powers(x) >= _BINDING * form.limits)
        names = full if problem._sites is None else problem._sites.names[full]
        limits = zip(names.tolist(), problem.limit_dbm[full], strict=True)
        listed = f": {some_names([f'{name!r} ({dbm:g} dBm)' for name, dbm in limits])}" if full.size else ""
        kind = "antennas" if problem._sites is None else "sites"
        rows.append(("limits", f"{full.size} of {form.limits.size} {kind} at their limit{listed}"))
    return tuple(rows)
