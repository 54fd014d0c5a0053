"""From a table's sorted columns to an array, with all that the table says about it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bfkit._errors import InputError
from bfkit._files import names
from bfkit._files.stored import Array, Doubt, Naming, Stored, join_parts
from bfkit._files.tables import titles
from bfkit._files.tables.cells import is_word
from bfkit._files.tables.columns import Columns
from bfkit._files.tables.grid import Grid
from bfkit._files.tables.header import is_index_name
from bfkit._files.tables.labels import doubtful_labels
from bfkit._files.tables.rows import Key, find_axes, pair_rows, pivot
from bfkit._files.wording import setting, some

_LEVELS = names.LEVEL | names.DECIBELS | names.AMPLITUDE | names.PHASE


def arrange(grid: Grid, columns: Columns, name: str) -> Stored:
    options, notes = grid.options, grid.notes
    values, keys, lines = _rows(grid, columns)
    headings = [grid.names[at] for at in columns.values]
    across, count = _name_across(headings, keys), len(headings)
    kind = "real" if values.dtype.kind == "f" else "complex"
    table = Stored(name, (), kind, captions=_captions(grid, headings, keys))
    may_be_pairs = kind == "real" and count % 2 == 0 and options.pairs is None
    is_one_pair = may_be_pairs and count == 2 and not names.role(across)

    axes = find_axes(keys, one_entry_a_row=count == 1 or (is_one_pair and not grid.has_names))
    if len(axes) > 1 and (count == 1 or options.columns is None):
        if is_one_pair:
            raise InputError(
                "it has one row a link, and nothing names its two numbers; "
                f"if they are the real and the imaginary part, give {setting('pairs', 'adjacent')}"
            )
        values, labelled = pivot(axes, values, lines, notes)
        namings = (*(axis.namings() for axis in labelled), _column_namings(headings))[
            : values.ndim - (count == 1)
        ]
        values = values[..., 0] if count == 1 else values
        axis_names = tuple([axis.meaning for axis in axes] + [across or "columns"] * (count > 1))
        is_matrix = values.ndim == 2 and "row" in names.words(axis_names[0])
        table = replace(table, axis_names=axis_names, needs_axes=not is_matrix, namings=namings)
        notes.append("put each row in the place that its labels name")
    else:
        axes = axes if len(axes) == 1 else []
        if options.columns is None:
            _check_one_row_each(axes, keys, headings, notes)
        down = axes[0].meaning if axes else ""
        table = replace(
            table,
            axis_names=(down, across) if down or across else titles.axis_names(grid.titles, values.shape),
            objection=columns.objection or (titles.against_real(grid.titles) if may_be_pairs else ""),
            may_be_pairs=may_be_pairs and all(heading.isdigit() or not heading for heading in headings),
            namings=(_row_namings(axes, keys), _column_namings(headings)),
        )
    notes += _doubts(grid, columns, keys, axes)
    return replace(table, shape=values.shape, reader=lambda: values, notes=tuple(dict.fromkeys(notes)))


def _rows(grid: Grid, columns: Columns) -> tuple[Array, list[Key], list[int]]:
    """The entries with their parts joined, and each row's labels and line."""
    values, lines = _entries(grid, columns), grid.lines
    labels = columns.labels
    keys = [Key(grid.names[at], texts) for at, texts in zip(labels, grid.texts(labels), strict=True)]
    if labels:
        grid.notes.append(f"took {grid.listed(labels)} as labels")
    if values.dtype.kind == "f" and grid.options.pairs is None:
        keys, pairs = pair_rows(keys)
        if pairs:
            real, imag = map(list, zip(*pairs, strict=True))
            values, lines = join_parts(values[real], values[imag]), [lines[row] for row in real]
            grid.notes.append("joined the rows in pairs, as real and imaginary parts")
    return values, keys, lines


def _row_namings(axes: list[Key], keys: list[Key]) -> tuple[Naming, ...]:
    """The key that the rows run over, and then any other that tells them all apart."""
    apart = [
        key for key in keys if len(set(key.labels)) == len(key.labels) and not names.is_measure(key.name)
    ]
    others = (
        Naming(
            (key.name,),
            tuple(key.labels),
            is_firm=is_index_name(key.name) and is_word(key.name or key.labels[0]),
        )
        for key in apart
    )
    return (*(axes[0].namings() if axes else ()), *others)


def _column_namings(headings: list[str]) -> tuple[Naming, ...]:
    """The headings, less the word that makes each the first half of a pair."""
    halves = (
        [names.half(heading, scheme) for heading in headings] for scheme in names.CARTESIAN + names.POLAR
    )
    labels = next(([half[1] for half in found if half] for found in halves if all(found)), headings)
    return (
        (Naming((), tuple(labels), is_firm=False),) if all(labels) and len(set(labels)) == len(labels) else ()
    )


def _entries(grid: Grid, columns: Columns) -> Array:
    values, count = grid.numbers(columns.entries), len(columns.values)
    if columns.seconds:
        real, imag = values[:, :count], values[:, count:]
        if real.imag.any() or (imag.real.any() and imag.imag.any()):
            raise InputError(f"its entries are complex already; leave out {setting('pairs')}")
        grid.notes.append("joined the columns in pairs, as real and imaginary parts")
        return join_parts(real.real, imag.imag if imag.imag.any() else imag.real)
    return values if values.imag.any() else values.real


def _captions(grid: Grid, headings: list[str], keys: list[Key]) -> tuple[str, ...]:
    """The headings, a title's unit, and rows' labels if those name quantities."""
    units = titles.quantities(grid.titles)
    levels = [key.labels[0] for key in keys if all(names.says(label, _LEVELS) for label in key.labels[:20])]
    return tuple(filter(None, dict.fromkeys(headings + units + levels)))


def _doubts(grid: Grid, columns: Columns, keys: list[Key], axes: list[Key]) -> list[str]:
    found = titles.unapplied_factors(grid.titles)
    headings = [grid.names[at] for at in columns.values]
    numbered = [[int(word) for word in names.words(heading) if word.isdigit()] for heading in headings]
    if len(set(map(names.stem, headings))) == 1 and numbered != sorted(numbered):
        found.append("kept the order of the columns, which is not that of their numbers")
    used = {axis.name for axis in axes} | {key.name for key in keys if names.role(key.meaning)}
    used |= {key.name for key in keys if names.is_key(key.name) and len(set(key.labels)) == 1}
    if unused := [name for name in doubtful_labels(grid, columns.labels) if name not in used]:
        found.append(f"left out {some(list(map(repr, unused)))}")
    return list(map(Doubt, found))


def _name_across(headings: Sequence[str], keys: Sequence[Key]) -> str:
    """What the columns run over, if the header says: as ``ant0,ant1`` does, or a corner ``user/antenna``."""
    if shared := names.shared_role(headings):
        return shared
    corner = re.split(r"[\\/]", keys[0].name) if keys else []
    return corner[1].strip() if len(corner) == 2 and names.role(corner[1]) else ""


def _check_one_row_each(axes: list[Key], keys: list[Key], headings: list[str], notes: list[str]) -> None:
    """Refuse a list of links, or of samples, that would pass for a matrix."""
    is_column = len(headings) == 1
    links = [key.labels[0] for key in keys if is_column and names.is_link(key.labels[0])]
    if len({heading for heading in headings if names.is_link(heading)}) > 1:
        ends = {tuple(word for word in names.words(heading) if word.isdigit()) for heading in headings}
        links += headings[:1] * all(len(set(numbers)) > 1 for numbers in zip(*ends, strict=False))
    if links:
        raise InputError(
            f"{links[0]!r} names a user and an antenna at once; save one row a user and one column an "
            "antenna, or one row a link under the header user,antenna,real,imag. "
            f"{setting('columns')} takes the columns as they stand"
        )
    rows = list(zip(*(key.labels for key in keys), strict=True))
    if is_column and (axes or keys[1:]) and len(set(axes[0].labels if axes else rows)) < len(rows):
        raise InputError(
            "its labels repeat as in a long table, with one row a link, but do not name both the user and "
            "the antenna; save it under the header user,antenna,real,imag. "
            f"{setting('columns')} takes the column as it stands"
        )
    if axes and len(set(rows)) < len(rows):
        notes.append(Doubt(f"took each row by itself, though labels under {axes[0].name!r} repeat"))
    elif is_column and not axes:
        notes.append(Doubt("took the one column of entries as one antenna, with a user in each row"))
