"""Outcomes as the fields that --out stores."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bfkit._cli.case import Case
from bfkit._cli.outcome import Outcome
from bfkit._cli.statement import Statement
from bfkit._model.checks import Labels
from bfkit._model.fields import FIELD, as_given


def stored_fields(statement: Statement, method: str, fields: dict[str, Any]) -> dict[str, Any]:
    """The results, with what the slices have in common."""
    return {**fields, "method": method, **({} if statement.is_plain else _settings(statement))}


def stacked(each: Sequence[dict[str, Any]], cases: Sequence[Case]) -> dict[str, Any]:
    fields = {name: np.array([one[name] for one in each]) for name in each[0]}
    return fields | {"slice": np.array([case.place or (0,) for case in cases])}


def results(outcome: Outcome) -> dict[str, Any]:
    case, statement = outcome.case, outcome.statement
    return {
        "v": outcome.v,
        "power_dbm": outcome.power_dbm,
        "converged": outcome.converged,
        "gap_db": math.nan if outcome.gap_db is None else outcome.gap_db,
        "snr_db": outcome.snr_db,
        "prices": outcome.prices,
        "target_db": case.spread(statement.target_db[case.kept]),
        "noise_dbm": case.spread(statement.noise_dbm[case.kept]),
        **({} if statement.is_plain else _extended_results(outcome)),
    }


def _extended_results(outcome: Outcome) -> dict[str, Any]:
    multipliers, limit_multipliers = outcome.certificate or (np.full(outcome.case.users, math.nan), None)
    fields = {"outcome": outcome.verdict, "served": outcome.served, "certificate_multipliers": multipliers}
    if outcome.groups:
        fields["group_power_dbm"] = [group.power_dbm for group in outcome.groups]
    if outcome.sites:
        fields["site_power_dbm"] = [site.power_dbm for site in outcome.sites]
    if outcome.statement.limit_dbm is not None:
        fields["limit_prices"] = [site.price for site in outcome.sites]
        unknown = np.full(len(outcome.sites), math.nan)
        fields["certificate_limit_multipliers"] = unknown if limit_multipliers is None else limit_multipliers
    return fields


def _settings(statement: Statement) -> dict[str, Any]:
    fields = {name: as_given(value) for name, value in statement.extras.items()}
    labels = {name: value for name, value in statement.extras.items() if isinstance(value, Labels)}
    return fields | {f"{FIELD[name].noun}_labels": value.names for name, value in labels.items()}
