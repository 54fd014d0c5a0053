"""Outcomes as text. Labels are printed as Python writes them, so none can act on a terminal."""

import math
from dataclasses import replace

import numpy as np

from bfkit._cli.console import print_table
from bfkit._cli.outcome import FEASIBLE, Outcome
from bfkit._files.wording import some
from bfkit._model.solution import describe_gap, format_gap

_MOST_SITES = 16
_MOST_LEFT_OUT = 100
_MOST_IN_CELL = 8


def print_summary(outcome: Outcome) -> None:
    """Nothing without a beam: the reason then goes to standard error."""
    if outcome.solution is None:
        return
    details = tuple(_details(outcome))
    rows = replace(outcome.solution, _details=details, gap_db=None)._summary()
    print_table([(name.replace("SNR", _ratio(outcome)), text) for name, text in rows] + _findings(outcome))
    for table in (_groups(outcome), _sites(outcome)):
        if len(table) > 1:
            print()
            print_table(table)


def slice_row(outcome: Outcome) -> dict[str, str | None]:
    """The cells under their headings. None is for a column that this slice does not need."""
    return {
        "slice": outcome.case.label,
        "users": str(outcome.case.kept.size),
        "power dBm": level(outcome.power_dbm),
        f"worst {_ratio(outcome)} dB": level(outcome.worst_snr_db),
        "converged": "" if outcome.solution is None else "yes" if outcome.converged else "no",
        "costliest": ",".join(str(user) for user, _ in outcome.costliest[:3]),
        "gap dB": None if outcome.gap_db is None else format_gap(outcome.gap_db),
        "active limits": str(sum(site.active for site in outcome.sites) or "") or None,
        "left out": some(outcome.left_out, _MOST_IN_CELL) or None,
        "no beam": _refusal(outcome) or None,
    }


def _details(outcome: Outcome) -> list[tuple[str, str]]:
    statement, rows = outcome.statement, []
    if statement.beams > 1:
        powers = (np.abs(outcome.v) ** 2).sum(axis=0)
        rows.append(
            ("beams", f"2, with {' and '.join(f'{x:.1%}' for x in powers / powers.sum())} of the power")
        )
    if statement.uncertainty is not None:
        low, high = (bound(statement.uncertainty[outcome.case.kept]) for bound in (np.min, np.max))
        size = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        rows.append(("uncertainty", f"{size} of a channel's norm; the SNRs are for the worst error"))
    if left_out := outcome.left_out:
        rows.append(("served", f"{outcome.served.sum()} of {outcome.case.kept.size} users"))
        rows.append(("left out", _users(left_out, _MOST_LEFT_OUT)))
    if statement.limit_dbm is not None:
        active = [repr(site.site) for site in outcome.sites if site.active]
        low, high = statement.limit_dbm.min(), statement.limit_dbm.max()
        text = f"{low:g} dBm" if low == high else f"{low:g} to {high:g} dBm"
        text += f", active at {len(active)} of {len(outcome.sites)} {statement.site_kind}s"
        rows.append(("limits", text + f": {some(active, _MOST_SITES)}" * bool(active)))
    return rows


def _findings(outcome: Outcome) -> list[tuple[str, str]]:
    rows = []
    equal_targets = not np.ptp(outcome.statement.target_db[outcome.case.kept])
    if dropped := outcome.case.dropped:
        rows.append(("dropped", _users(dropped, 10)))
    if outcome.is_max_min and not equal_targets:
        rows.append(("margin", f"{outcome.margin_db:+.3f} dB over every target, or more"))
    if outcome.costliest:
        rows.append(
            ("costliest", ", ".join(f"user {user} ({price:.1%})" for user, price in outcome.costliest))
        )
    if (gap_db := outcome.gap_db) is not None:
        claim = describe_gap(gap_db) + " for the served users" * bool(outcome.left_out)
        if outcome.is_max_min:
            worst = f"the worst {_ratio(outcome)}" if equal_targets else "the margin"
            claim = f"{worst} is at most {format_gap(gap_db)} dB below the optimum"
        rows.append(("proof", claim))
    return rows


def _groups(outcome: Outcome) -> list[list[str]]:
    rows = [["group", "served", "power dBm", f"worst {_ratio(outcome)} dB", "price"]]
    for name, users, power_dbm, worst_snr_db, price in outcome.groups:
        rows.append([repr(name), str(users), level(power_dbm), level(worst_snr_db), _price(price)])
    return rows


def _sites(outcome: Outcome) -> list[list[str]]:
    """Every site of a few. Of many sites, or of antennas, the active ones with the highest prices."""
    statement, sites, more = outcome.statement, outcome.sites, 0
    if statement.sites is None or len(sites) > _MOST_SITES:
        sites = sorted((site for site in sites if site.active), key=lambda site: -site.price)
        sites, more = sites[:_MOST_SITES], len(sites) - _MOST_SITES
    rows = [[statement.site_kind, "power dBm", "limit dBm", "active", "price"]]
    for name, power_dbm, limit_dbm, active, price in sites:
        rows.append(
            [repr(name), level(power_dbm), level(limit_dbm), "yes" if active else "no", _price(price)]
        )
    rows += [[f"{more:,} more", "", "", "yes", ""]] * (more > 0)
    return [row[:2] for row in rows] if statement.limit_dbm is None else rows


def _refusal(outcome: Outcome) -> str:
    if outcome.verdict == FEASIBLE:
        return ""
    users = outcome.conflicting_users
    return outcome.verdict + f": {_users(users, _MOST_IN_CELL)}" * bool(users)


def _ratio(outcome: Outcome) -> str:
    return "SINR" if outcome.statement.streams > 1 else "SNR"


def _users(indices: list[int], most: int) -> str:
    return f"user{'s' * (len(indices) > 1)} {some(indices, most)}"


def level(db: float) -> str:
    if math.isnan(db):
        return ""
    if math.isinf(db):
        return "off" if db < 0 else "none"
    return f"{round(db, 3) + 0.0:.3f}"


def _price(price: float) -> str:
    return "" if math.isnan(price) else f"{price:.1%}"
