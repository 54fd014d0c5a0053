"""Finding the columns that label a table's rows."""

import re
from collections import Counter

from bfkit._errors import InputError
from bfkit._files import names
from bfkit._files.options import columns_setting
from bfkit._files.stored import Doubt
from bfkit._files.tables import cells
from bfkit._files.tables.grid import Grid
from bfkit._files.tables.header import are_labels, is_index_name


def named_labels(grid: Grid) -> list[int]:
    """The columns of text, and of whole numbers under a name such as 'user'."""
    labels: list[int] = []
    stems = Counter(map(names.stem, grid.names))
    for at, (name, sample) in enumerate(zip(grid.names, grid.sample, strict=True)):
        # A column that is named like the others is an antenna, whatever it holds.
        is_alone = stems[names.stem(name)] == 1 or bool(re.fullmatch(r"(?i)[a-z]?|unnamed.*", name))
        if at >= grid.numbers_end:
            if not is_alone or names.says(name, names.REAL | names.IMAG):
                raise InputError(
                    f"the header has {grid.width} columns, and only {at} hold numbers: "
                    f"in {grid.describe(at)}, {cells.explain_cell(sample[0])}"
                )
            is_label = True
        elif at == len(labels) < grid.width - 1:  # on the left, even a nameless column can be labels
            column = grid.texts([0])[0] if at == 0 else sample
            is_index = is_index_name(name) or (cells.is_word(name) and grid.names[-1].isdigit())
            is_key = grid.has_names and is_alone and is_index and all(map(cells.is_identifier, column))
            is_label = is_key or _is_text(column, name)
        else:
            is_key = at > 0 and names.is_key(name) and all(map(cells.is_identifier, sample))
            is_label = bool(name) and is_alone and (is_key or _is_text(sample, name))
        if is_label:
            labels.append(at)
    return labels


def bare_index(grid: Grid, labels: list[int]) -> list[int]:
    """The first columns, if their numbers alone show that they count the rows."""
    first = grid.names[0]
    if grid.width - len(labels) < 2:
        return []
    if not grid.has_names and _is_long(grid):
        return [0, 1]
    if first and (names.stem(first) in map(names.stem, grid.names[1:]) or names.is_measure(first)):
        return []
    halves = names.CARTESIAN + names.POLAR
    if any(names.half(first, scheme) for scheme in halves) or (
        names.pair_up(grid.names, halves) and not grid.options.pairs
    ):
        return []
    others = [text for at in range(1, grid.width) if at not in labels for text in grid.sample[at]]
    verdict = are_labels(grid.texts([0])[0], others)
    # Where more columns stand out, leaving out the first would not be enough.
    if verdict is None and not grid.has_names and not grid.options.pairs and _more_stand_out(grid):
        return []
    if verdict is None:
        rest = [at for at in range(grid.numbers_end) if at not in labels]
        raise InputError(
            f"the first column could number the rows or be data; leave it out with "
            f"{columns_setting(rest[1:], grid.numbers_end)} or keep it with "
            f"{columns_setting(rest, grid.numbers_end)}"
        )
    if verdict:
        grid.notes.append(Doubt("left out the first column, which seems to number the rows"))
    return [0] * verdict


def doubtful_labels(grid: Grid, labels: list[int]) -> list[str]:
    """The names of the label columns that hold more than a row's name: remarks, lists or times."""
    return [
        grid.names[at]
        for at in labels
        if (at >= grid.numbers_end and not names.is_key(grid.names[at]))
        or cells.is_packed(grid.sample[at][0])
        or names.is_further_axis(grid.names[at])
    ]


def _is_text(column: list[str], name: str) -> bool:
    """Whether the column holds no numbers. Beside "q" or "r", an "i" is none."""
    others = [text for text in column if text != "i"]
    return bool(others) and all(cells.is_text(text) or not (text or name) for text in others)


def _more_stand_out(grid: Grid) -> bool:
    written = [any(map(cells.is_written_complex, sample)) for sample in grid.sample]
    return any(written) and not written[1]


def _is_long(grid: Grid) -> bool:
    """Whether two nameless columns count through the places of a matrix."""
    if grid.width not in (3, 4) or not all(map(cells.is_identifier, grid.sample[0] + grid.sample[1])):
        return False
    first, second = grid.texts([0, 1])
    places, sides = len(set(zip(first, second, strict=True))), (len(set(first)), len(set(second)))
    is_full = min(sides) > 1 and places >= 0.8 * max(sides[0] * sides[1], len(grid))
    is_counted = not any(text.startswith("-") for text in first + second)
    return is_full and is_counted and (len(grid) >= 8 or not all(map(cells.is_identifier, grid.sample[2])))
