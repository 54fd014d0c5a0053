"""Giving each entry to its owner: by name where both sides have names, and otherwise in order."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfkit._arrays import Indices
from bfkit._errors import InputError
from bfkit._files import names
from bfkit._files.side.table import Entries
from bfkit._files.stored import Doubt, Naming
from bfkit._files.tables.cells import count_up, is_word, parse_number
from bfkit._files.tables.header import is_index_name
from bfkit._files.wording import some
from bfkit._model.checks import to_labels


class _Match(NamedTuple):
    """Each owner's name and each entry's, in a spelling in which both sides have the same set of them."""

    own: list[Hashable]
    listed: list[Hashable]
    key: Naming


@dataclass
class Owners:
    """The users, antennas, groups or sites, with the ways in which the problem names them."""

    kind: str
    count: int
    namings: list[Naming] = field(default_factory=list)


def arrange(
    entries: Entries, values: NDArray[Any], choices: Sequence[Owners], notes: list[str]
) -> tuple[Owners, NDArray[Any]] | None:
    """One value for each of the first owners that the entries name. None if they name none."""
    for owners in choices:
        own = [naming for naming in owners.namings if not _only_counts(naming)]
        keys = _keys(entries, owners.kind, own)
        is_meant = any(_says(key, owners.kind) for key in keys) or len(values) == owners.count
        if match := _match(owners, own, keys, is_meant):
            if not own and match.own != list(dict.fromkeys(match.listed)) and not entries.must_match:
                notes.append(Doubt(f"the channels name no {owners.kind}s, so the rows went by their numbers"))
            if match.own != match.listed and not match.key.is_firm and count_up(match.key.labels):
                return owners, _by_counter(values, match, owners.kind, notes)
            return owners, _gathered(values, match, owners.kind)
        if is_meant and (firm := [key for key in keys if key.is_firm]) and not entries.must_match:
            if len(values) != owners.count:
                raise InputError(f"it lists {len(values)} {owners.kind}s, and there are {owners.count}")
            notes.append(
                Doubt(
                    f"the channels do not name {_listed(firm[0].labels, 3)}, so the rows went in their order"
                )
            )
            owners.namings.append(firm[0])  # and any further table follows this one
            return owners, values
    if entries.must_match:
        kind, count = choices[0].kind, choices[0].count
        raise InputError(
            f"it lists {_listed(entries.beside[0].labels)}, which are not the {count} {kind}s by name or by "
            f"number; give one entry a {kind}, or a table with a header"
            + (f". {to_labels(kind)}" if values.dtype.kind == "i" else "")
        )
    return None


def contradicts(entries: Entries, kind: str, labels: Sequence[str]) -> bool:
    """Whether a column names the rows' groups or sites, and otherwise than these labels do."""
    return any(
        all(
            _spelled(key.labels, spelling) != _spelled(labels, spelling) for spelling in (_exact, names.plain)
        )
        for key in entries.beside
        if _says(key, kind)
    )


def _keys(entries: Entries, kind: str, own: Sequence[Naming]) -> list[Naming]:
    """The columns that can name owners of this kind, the surest first."""
    beside = {names.plain(" ".join(column.headings)): column.labels for column in entries.beside}
    # A site's name can be both the value sought and a part of each antenna's name.
    columns = {**{names.plain(title): entries.cells for title in entries.titles[:1]}, **beside}
    alike = []
    for naming in own:
        headings = list(map(names.plain, naming.headings))
        if naming.is_firm and (beside.keys() - {""}) & set(headings) and columns.keys() >= set(headings):
            cells = zip(*(columns[heading] for heading in headings), strict=True)
            alike.append(Naming(naming.headings, tuple(map(" ".join, cells))))
    said = [column for column in entries.beside if _says(column, kind)]
    others = []
    for column in entries.beside:
        heading = " ".join(column.headings)
        if not any(names.stands_for(heading, other) for other in names.OWNERS):
            is_index = is_index_name(heading)
            if (is_index or is_word(column.labels[0])) and (own or not count_up(column.labels)):
                is_firm = is_index and column.is_firm and not count_up(column.labels)
                others.append(replace(column, is_firm=is_firm))
    return [*alike, *said, *sorted(others, key=lambda key: (not key.is_firm, count_up(key.labels)))]


def _match(owners: Owners, own: Sequence[Naming], keys: Sequence[Naming], is_meant: bool) -> _Match | None:
    """Names that were meant as names decide, and must agree. Headings and counters count if they fit."""
    pairs = [(naming, key) for key in keys for naming in own]
    binding = [pair for pair in pairs if _binds(*pair)]
    for naming, key in binding or pairs:
        for spelling in (_exact, names.plain, _number):
            match = _Match(_spelled(naming.labels, spelling), _spelled(key.labels, spelling), key)
            keeps_apart = len(set(match.own)) == len(set(naming.labels)) and None not in match.own
            if keeps_apart and set(match.own) == set(match.listed):
                return match
    if binding and is_meant:
        raise _one_sided(owners.kind, *binding[0])
    for key in () if binding else keys:
        numbers = _spelled(key.labels, _number)
        for first in (0, 1):
            if set(numbers) == set(places := range(first, first + owners.count)):
                return _Match(list(places), numbers, key)
        if key.is_firm and _says(key, owners.kind) and len(set(key.labels)) == len(key.labels):
            break  # a counter beside the names says nothing more
    return None


def _by_counter(values: NDArray[Any], match: _Match, kind: str, notes: list[str]) -> NDArray[Any]:
    """The values, where the rows count up and the owners have the same numbers in another order."""
    heading = " ".join(match.key.headings)
    is_index = not heading or heading.lower().startswith("unnamed")  # as pandas and R write it
    if is_index and len(values) == len(match.own):
        advice = f"if it holds the {kind}s' numbers, head it {kind!r}"
        notes.append(Doubt(f"the rows went in their order, and not by their running index; {advice}"))
        return values
    notes.append(Doubt(f"took the counter {heading!r} as the {kind}s' numbers, which reorders the rows"))
    return _gathered(values, match, kind)


def _gathered(values: NDArray[Any], match: _Match, kind: str) -> NDArray[Any]:
    """Each owner's value. An owner may have several rows, if they agree."""
    own, listed, key = match
    if own == listed:
        return values
    first_row: dict[Hashable, int] = {}
    rows = np.array([first_row.setdefault(name, row) for row, name in enumerate(listed)])
    check_agreement(values, rows, lambda row: f"{kind} {key.labels[row]!r}")
    return values[[first_row[name] for name in own]]


def check_agreement(values: NDArray[Any], rows: Indices, owner: Callable[[int], str]) -> None:
    """Each value must equal the one in its owner's first row."""
    for row in np.flatnonzero((values != values[rows]) & (values == values))[:1].tolist():
        raise InputError(
            f"{owner(row)} has two values, {values[rows[row]].item()!r} and {values[row].item()!r}"
        )


def _says(key: Naming, kind: str) -> bool:
    return any(names.stands_for(heading, kind) for heading in key.headings)


def _only_counts(naming: Naming) -> bool:
    return count_up(naming.labels) and not any(_says(naming, kind) for kind in names.OWNERS)


def _binds(naming: Naming, key: Naming) -> bool:
    numbers = list(map(str, _spelled(naming.labels, _number)))
    if is_word(naming.labels[0]) and count_up(numbers) and count_up(key.labels):
        return False  # ue0, ue1, ... and 1, 2, ... count the same owners from different starts
    shared = set(_spelled(naming.labels, names.plain)) & set(_spelled(key.labels, names.plain))
    are_both_firm = naming.is_firm and key.is_firm and max(len(key.headings), 1) == len(naming.headings)
    return are_both_firm or any(is_word(str(name)) for name in shared)


def _one_sided(kind: str, naming: Naming, key: Naming) -> InputError:
    own, listed = ({names.plain(label): label for label in side.labels} for side in (naming, key))
    faults = []
    if missing := [label for name, label in own.items() if name not in listed]:
        faults.append(f"it has no entry for {kind} {_listed(missing)}")
    if unknown := [label for name, label in listed.items() if name not in own]:
        faults.append(f"there is no {kind} {_listed(unknown)}")
    fault = ", and ".join(faults) or f"its {kind}s are spelled otherwise than {_listed(naming.labels)}"
    return InputError(f"{fault}; use the same names on both sides, or no names to go by the order")


def _spelled(labels: Sequence[str], spelling: Callable[[str], Hashable]) -> list[Hashable]:
    spelled = {label: spelling(label) for label in set(labels)}
    return [spelled[label] for label in labels]


def _exact(label: str) -> Hashable:
    """A number is its value, however it is written."""
    value = None if label.isdecimal() else parse_number(label.replace(",", "."))
    return int(label) if label.isdecimal() else label if value is None else value


def _number(label: str) -> Hashable:
    """The number in a name such as ``ue3`` or ``h_3``."""
    if not isinstance(value := _exact(label), str):
        return value
    found = re.findall(r"[0-9]+", label)
    return int(found[0]) if len(found) == 1 else None


def _listed(labels: Sequence[str], most: int = 6) -> str:
    return some(list(map(repr, dict.fromkeys(labels))), most)
