"""What ARCD and ADMM share: each runs as the paper prints it, or with a list of changes."""

from collections.abc import Collection

from bfkit._errors import InputError
from bfkit._published.mm.surrogate import Budget, Surrogate

_WATTS = {"W": 1.0, "mW": 1e-3}


def check_changes(changes: Collection[str], known: Collection[str]) -> None:
    listed = isinstance(changes, Collection) and not isinstance(changes, str)
    if not listed or not all(isinstance(change, str) and change in known for change in changes):
        raise InputError(f"changes must be a list drawn from {', '.join(known)}; got {changes!r}")


def stopping_rules(
    surrogate: Surrogate, budget: Budget, printed_stop: float | None, unit: str
) -> tuple[float, float]:
    """The KKT tolerance and the least change of the objective, of which one is switched off.

    The paper stops at a change below ``printed_stop`` and names no unit, so that is the caller's choice.
    """
    if not isinstance(unit, str) or unit not in _WATTS:
        raise InputError(f"unit must be 'W' or 'mW'; got {unit!r}")
    if printed_stop is not None:
        return -1.0, printed_stop * _WATTS[unit] / surrogate.problem.scale**2
    if unit != "W":
        raise InputError("unit belongs to the paper's printed stop; the KKT stop does not depend on units")
    return budget.tolerance, 0.0
