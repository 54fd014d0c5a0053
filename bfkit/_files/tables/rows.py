"""What a table's labels say about its rows: which are halves of one entry, and where each belongs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bfkit._errors import InputError, check_size
from bfkit._files import names
from bfkit._files.stored import Array, Doubt, Naming
from bfkit._files.tables.cells import parse_number
from bfkit._files.wording import printable, some


@dataclass(frozen=True)
class Key:
    """A column of labels, or several that belong together, such as an access point and its antenna."""

    name: str
    labels: list[str]
    parts: tuple["Key", ...] = ()
    """The columns that this was made of."""

    @property
    def meaning(self) -> str:
        """The column's name, or its first label where that says more, as ``ant0`` does under ``id``."""
        corner = re.split(r"[\\/]", self.name)[0]
        if names.role(corner) or not all(map(names.role, self.labels[:20])) or len(self.labels[0]) < 2:
            return corner
        return names.stem(self.labels[0]).strip(" #")

    def at(self, rows: Sequence[int]) -> "Key":
        return Key(self.name, [self.labels[row] for row in rows], tuple(part.at(rows) for part in self.parts))

    def namings(self) -> tuple[Naming, ...]:
        """The labels as a whole and, if several columns make them, each of those alone."""
        whole = Naming(tuple(part.name for part in self.parts or [self]), tuple(self.labels))
        alone = (Naming((part.name,), tuple(part.labels), is_firm=False) for part in self.parts)
        return (whole, *alone) if self.parts[1:] else (whole,)


def pair_rows(keys: list[Key]) -> tuple[list[Key], list[tuple[int, int]]]:
    """The rows labelled as real and imaginary parts, in pairs, and the keys of those pairs."""
    for key in keys:
        for scheme in names.CARTESIAN + names.POLAR:
            if {found and found[0] for found in (names.half(label, scheme) for label in key.labels)} != {
                0,
                1,
            }:
                continue
            if scheme in names.POLAR:
                raise InputError("its rows are amplitudes and phases; save them as columns, or as two files")
            halves = [names.half(label, scheme) or (0, "") for label in key.labels]
            rest = [Key(key.name, [text for _, text in halves]) if other is key else other for other in keys]
            sides: dict[tuple[str, ...], tuple[list[int], list[int]]] = {}
            for row, (side, _) in enumerate(halves):
                sides.setdefault(tuple(other.labels[row] for other in rest), ([], []))[side].append(row)
            if any(len(real) != len(imag) for real, imag in sides.values()):
                lone = next(real + imag for real, imag in sides.values() if len(real) != len(imag))[0]
                place = ", ".join(repr(other.labels[lone]) for other in keys)
                raise InputError(
                    f"the row {place} is half of a pair, and its other half is missing or doubled"
                )
            pairs = sorted(pair for real, imag in sides.values() for pair in zip(real, imag, strict=True))
            return [other.at([row for row, _ in pairs]) for other in rest if any(other.labels)], pairs
    return keys, []


def find_axes(keys: list[Key], one_entry_a_row: bool) -> list[Key]:
    """The keys that span a long table, one an axis. Fewer than two mean a table with one row a user."""
    if not keys:
        return []
    rows = len(keys[0].labels)
    places = names.find_roles([key.meaning for key in keys])
    if all(places) and one_entry_a_row:  # antennas may be counted within each site
        places[1].extend(at for at, key in enumerate(keys) if names.words(key.meaning)[:1] == ("site",))
    named = [_merged([keys[at] for at in group]) for group in places if group]
    if len(named) == 2 and not one_entry_a_row and _count(named[:1]) == rows:
        return named[:1]  # each user with the access point that serves it
    axes = list(named)
    others = [key for at, key in enumerate(keys) if at not in places[0] + places[1]]
    for key in sorted(others, key=lambda key: not names.is_key(key.name)):
        is_further = names.is_further_axis(key.name) and named
        adds = _count(axes) < _count([*axes, key]) and _count([key]) < rows
        fits = math.prod(_count([axis]) for axis in [*axes, key]) <= 2 * rows
        if adds and fits and (one_entry_a_row or is_further or len(named) == 2):
            axes.append(key)
    if len(axes) < 2:
        return named
    # Axes keep the order of their columns, except that a matrix's rows come first.
    order = sorted((key.meaning for key in keys), key=lambda meaning: "row" not in names.words(meaning))
    return sorted(axes, key=lambda axis: order.index(axis.meaning))


def pivot(axes: list[Key], values: Array, lines: Sequence[int], notes: list[str]) -> tuple[Array, list[Key]]:
    """Put each row of ``values`` in its place, and label the places. Each must be filled, and only once."""
    levels, indices = [], []
    for axis in axes:
        order = {label: _sort_key(label) for label in dict.fromkeys(axis.labels)}
        if "" in order:
            raise InputError(f"line {lines[axis.labels.index('')]} has no {printable(axis.name) or 'label'}")
        spelled = {key: label for label, key in order.items()}
        rank = {key: at for at, key in enumerate(sorted(spelled))}
        levels.append([spelled[key] for key in rank])
        indices.append([rank[order[label]] for label in axis.labels])
        if (
            levels[-1] != list(order)
            and len(set(map(names.stem, order))) > 1
            and parse_number(levels[-1][0]) is None
        ):
            notes.append(Doubt(f"sorted {axis.name!r} by name: {printable(some(levels[-1]))}"))
    shape = tuple(map(len, levels))
    check_size((*shape, values.shape[1]), "the table")
    flat = np.ravel_multi_index(indices, shape)
    counts = np.bincount(flat, minlength=math.prod(shape))

    def describe(place: np.intp) -> str:
        where = zip(axes, levels, np.unravel_index(place, shape), strict=True)
        return printable(", ".join(f"{axis.name} {level[at]}".strip() for axis, level, at in where))

    if counts.max() > 1:
        twice = [lines[row] for row in np.flatnonzero(flat == counts.argmax()).tolist()]
        raise InputError(
            f"the entry for {describe(counts.argmax())} is doubled: it is given more than once, "
            f"with duplicates on lines {some(twice)}"
        )
    if not counts.all():
        raise InputError(
            f"the entry for {describe(counts.argmin())} is missing: "
            f"it holds {len(flat):,} of {counts.size:,} entries"
        )
    labelled = [
        axis.at(np.unique(places, return_index=True)[1].tolist())
        for axis, places in zip(axes, indices, strict=True)
    ]
    return values[np.argsort(flat)].reshape(*shape, -1), labelled


def _merged(keys: list[Key]) -> Key:
    """One key of several. A site varies more slowly than its antennas."""
    keys = sorted(keys, key=lambda key: not names.says(key.meaning, names.SITE | {"site"}))
    labels = [" ".join(row) for row in zip(*(key.labels for key in keys), strict=True)]
    return Key(keys[0].meaning, labels, tuple(keys))


def _count(keys: Sequence[Key]) -> int:
    return len(set(zip(*(key.labels for key in keys), strict=True))) or 1


def _sort_key(label: str) -> tuple[tuple[float, str], ...]:
    """Numbers by value, and text with UE2 before UE10."""
    if (value := parse_number(label.replace(",", "."))) is not None and math.isfinite(value.real):
        return ((int(label) if label.isdecimal() else value.real, ""),)
    pieces = re.split(r"([0-9]+)", label)
    return tuple((int(piece), "") if at % 2 else (math.inf, piece) for at, piece in enumerate(pieces))
