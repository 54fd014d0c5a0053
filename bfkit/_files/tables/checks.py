"""Refusing a table whose columns or rows show that it holds something other than channels."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from bfkit._errors import InputError
from bfkit._files import names
from bfkit._files.options import columns_setting
from bfkit._files.stored import Doubt
from bfkit._files.tables import cells
from bfkit._files.tables.grid import Grid
from bfkit._files.wording import setting


def check_lists(grid: Grid, may_be_channels: Callable[[str], bool]) -> None:
    """Refuse a logger's table, where the channels lie in one cell and the numbers around it are readings."""
    for at, (name, sample) in enumerate(zip(grid.names, grid.sample, strict=True)):
        is_list = re.match(r"\[\W*[0-9]", sample[0]) or (
            cells.is_word(sample[0]) and "csi" in names.words(name)
        )
        if (is_list or any(map(cells.is_packed, sample[:3]))) and may_be_channels(name):
            raise InputError(
                f"{grid.describe(at)} packs a list of numbers into each row, and the other columns are no "
                "channels; save each part in a column of its own, under the header re0,im0,re1,im1,..., "
                f"or if the channels do stand beside it, pick them with {setting('columns')}"
            )


def check_real_columns(grid: Grid, rest: list[int]) -> str:
    """Refuse a column that is named unlike the others. Return what speaks against them all, if anything."""
    heading = grid.names
    stems = Counter(names.stem(heading[at]) for at in rest)
    families = [stem for stem, count in stems.most_common() if count > 1 and "#" in stem]
    families.sort(key=lambda stem: (names.is_measure(stem), not names.is_channel(stem)))
    is_two_halves = len(families) == 2 and stems[families[0]] == stems[families[1]] == len(rest) / 2
    if is_two_halves and not any(map(names.is_quantity, families)):
        pairing = "adjacent" if names.stem(heading[rest[0]]) != names.stem(heading[rest[1]]) else "halves"
        raise InputError(
            f"its columns are of two kinds, {grid.listed(rest)}; if those are real and "
            f"imaginary parts, give {setting('pairs', pairing)}"
        )
    if families:
        odd = [at for at in rest if names.stem(heading[at]) != families[0]]
    else:
        odd = [at for at in rest if names.is_measure(heading[at])]
    if (len(stems) > 1 and len(odd) == len(rest)) or (
        not odd and _are_readings(grid, rest, are_alike=len(stems) == 1)
    ):
        return f"its columns hold different quantities, and no channels: {grid.listed(rest)}"
    if odd and len(odd) < len(rest):
        kept = [at for at in rest if at not in odd]
        if all(names.is_quantity(heading[at]) for at in kept):
            return f"its columns hold no channels, only {grid.listed(rest)}"
        error = stands_out(grid, odd[0], "is named unlike the others", kept)
        if families:
            raise error
        return str(error)
    if not families and 0 < len(whole := _whole_columns(grid, rest)) < len(rest):
        others = columns_setting([at for at in rest if at not in whole], grid.numbers_end)
        grid.notes.append(
            Doubt(f"took the whole numbers of {grid.listed(whole)} as channels; {others} would not")
        )
    return ""


def check_rows(grid: Grid, labels: list[int], entries: list[int]) -> None:
    """Refuse rows that only a frequency or a time tells apart: they are one link's samples."""
    if any(names.role(grid.names[at]) or names.role(grid.sample[at][0]) for at in labels):
        return
    for at in labels:
        name, sample = grid.names[at], grid.sample[at]
        if len(set(sample)) == len(sample) > 1 and all(map(cells.is_number, sample)):
            for vocabulary, rows in ((names.FREQUENCY, "frequencies"), (names.TIME, "moments in time")):
                if names.says(name, vocabulary):
                    raise InputError(
                        f"{grid.describe(at)} shows that its rows are {rows}; if each is a user all the "
                        f"same, give {columns_setting(entries, grid.numbers_end)}"
                    )


def stands_out(grid: Grid, column: int, fault: str, kept: Sequence[int]) -> InputError:
    return InputError(
        f"{grid.describe(column)} {fault}, so it may be no channel; "
        f"to read the channels alone, give {columns_setting(kept, grid.numbers_end)}"
    )


def _whole_columns(grid: Grid, among: Sequence[int]) -> list[int]:
    """The columns of counts or stamps among measured numbers. A dead or a reference antenna is neither."""
    whole = [at for at in among if all(map(cells.is_identifier, grid.sample[at]))]
    measured = [text for at in among if at not in whole for text in grid.sample[at]]
    if len(grid) < 3 or 2 * sum(len(text.lstrip("-")) > 4 for text in measured) <= len(measured):
        return []
    return [at for at in whole if {cells.parse_number(text) for text in grid.sample[at]} not in ({0}, {1})]


def _are_readings(grid: Grid, among: Sequence[int], are_alike: bool) -> bool:
    """Whether columns keep well away from zero and from each other, as readings do and fading does not."""
    if len(grid) < 3 or any(
        names.is_channel(grid.names[at]) or names.is_sure(grid.names[at]) for at in among
    ):
        return False
    values = np.array(
        [[(cells.parse_number(text.replace(",", ".")) or 0).real for text in grid.sample[at]] for at in among]
    )
    if not np.isfinite(values).all() or abs(values).max() > 1e100:
        return False
    mean, spread = values.mean(axis=1), values.std(axis=1)
    is_far = abs(mean) > np.maximum(4 * spread, 10)
    if not are_alike:
        return bool(is_far.any())
    return bool(is_far.sum() >= max(2, len(among) / 2) and np.ptp(mean) > 10 * max(np.median(spread), 3))
