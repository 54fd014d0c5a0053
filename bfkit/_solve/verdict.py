"""The two things that can be said when no beam comes back: that none exists, or that none was found."""

from collections.abc import Sequence

import numpy as np

from bfkit._arrays import Indices, Real
from bfkit._errors import InfeasibleError
from bfkit._methods.groups.outcome import GroupOutcome, Multipliers
from bfkit._methods.groups.power import balance
from bfkit._methods.run import Run
from bfkit._problem import Problem
from bfkit._units import to_db

_MOST_NAMED = 8


def ruled_out(problem: Problem, proof: Multipliers) -> InfeasibleError:
    """Name the users and sites that the proof rests on, the heaviest first."""
    form = problem._group_form
    order = heaviest_first(proof.users)
    users = [f"user {user}" for user in order]
    if problem._groups is not None and form.streams > 1:
        labels = problem._groups.names[form.groups[order]].tolist()
        users = [f"{user} (group {label!r})" for user, label in zip(users, labels, strict=True)]
    if len(users) > 1:
        message = f"infeasible: no beam meets the targets of {some_names(users)} together"
    else:
        message = f"infeasible: no beam meets the target of {users[0]}"
    limits = limit_weights(problem, proof)
    if limits is not None and limits.any():
        message += _within_limits(problem, heaviest_first(limits * form.limits))
    else:
        message += ", at any power"
    return InfeasibleError(message, True, proof.users / problem._gains**2, limits)


def limit_weights(problem: Problem, weights: Multipliers) -> Real | None:
    """The limits' multipliers, with exactly 0 where a site has no limit."""
    return None if problem.limit_dbm is None else np.where(problem.limit_dbm < np.inf, weights.limits, 0.0)


def none_found(problem: Problem, method: str, outcome: GroupOutcome, run: Run) -> InfeasibleError:
    margin = balance(problem._group_form, outcome.x)[0] if np.isfinite(outcome.x).all() else 0.0
    short = f"came {max(-to_db(margin), 0.0):.3g} dB short" if margin > 1e-30 else "did not reach every user"
    if problem.limit_dbm is not None:
        short += _within_limits(problem, np.flatnonzero(problem.limit_dbm < np.inf))
    return unproven(method, run, short)


def _within_limits(problem: Problem, sites: Indices) -> str:
    assert problem.limit_dbm is not None
    kind, names = ("antenna", sites) if problem._sites is None else ("site", problem._sites.names[sites])
    pairs = zip(names.tolist(), problem.limit_dbm[sites], strict=True)
    named = [f"{kind} {name!r} ({limit:g} dBm)" for name, limit in pairs]
    return f" within the limit{'s' * (len(named) > 1)} of {some_names(named)}"


def unproven(method: str, run: Run, how_short: str) -> InfeasibleError:
    cause = " before the time limit" if run.expired else ""
    return InfeasibleError(
        f"none found: method '{method}' found no beam that meets the targets{cause}, and none was ruled out; "
        f"its best {how_short}"
    )


def heaviest_first(weights: Real) -> Indices:
    """The places of the weights that are not zero."""
    return np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]


def some_names(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")
