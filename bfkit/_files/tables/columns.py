"""Sorting a table's columns into labels, channels and the rest.

Channels are alike: all complex, or all halves of pairs, or all real under names of one kind. A column that
stands out is left out only if its name says what else it is. Otherwise reading stops.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from bfkit._errors import InputError
from bfkit._files import names
from bfkit._files.stored import Doubt
from bfkit._files.tables import cells
from bfkit._files.tables.checks import check_lists, check_real_columns, check_rows, stands_out
from bfkit._files.tables.grid import Grid
from bfkit._files.tables.labels import bare_index, named_labels
from bfkit._files.wording import setting

_UNPAIRED = "is not half of a pair, as others are"


@dataclass
class Columns:
    labels: list[int]
    values: list[int]
    """Whole entries, or their first halves."""
    seconds: list[int] = field(default_factory=list)
    """The second halves: imaginary parts or phases."""
    is_polar: bool = False
    objection: str = ""
    """What speaks against real columns being channels."""

    @property
    def entries(self) -> list[int]:
        return self.values + self.seconds

    def keeping(self, keep: Callable[[int], bool]) -> "Columns":
        """The entries whose first or only column passes the test."""
        seconds = [second for first, second in zip(self.values, self.seconds, strict=False) if keep(first)]
        return replace(self, values=list(filter(keep, self.values)), seconds=seconds)


def sort_columns(grid: Grid) -> Columns:
    options, labels = grid.options, named_labels(grid)
    if options.columns is not None:
        return _as_chosen(grid, labels)
    labels = labels if 0 in labels else bare_index(grid, labels) + labels
    rest = [at for at in range(grid.width) if at not in labels]
    if not rest:
        raise InputError(f"its columns hold no channels, only {grid.listed(labels)}")
    if options.pairs == "none":
        return Columns(labels, rest)
    if options.pairs:  # the setting says how to pair, and not what
        columns = _paired(grid, labels, [at for at in rest if not names.is_measure(grid.names[at])] or rest)
    elif not (columns := _paired(grid, labels, rest)).seconds:
        columns = _unpaired(grid, columns)
    check_lists(grid, names.is_channel)
    if columns.objection:
        return columns
    columns = _one_kind(grid, columns)
    _account_for(grid, columns, sorted(set(rest) - set(columns.entries)))
    check_rows(grid, columns.labels, columns.entries)
    return columns


def _as_chosen(grid: Grid, labels: list[int]) -> Columns:
    chosen = grid.options.chosen_columns(grid.numbers_end)
    if grid.options.pairs == "none":
        return Columns([], chosen)
    if all(names.find_roles([grid.names[at] for at in labels])):  # a long table's keys are no entries
        chosen = [at for at in chosen if at not in labels] or chosen
    columns = _paired(grid, [at for at in labels if at not in chosen], chosen)
    if others := set(chosen) - set(columns.entries):
        raise stands_out(grid, min(others), _UNPAIRED, columns.entries)
    return columns


def _paired(grid: Grid, labels: list[int], chosen: list[int]) -> Columns:
    """The chosen columns in pairs, as the setting or the header says, or else singly."""
    if pairing := grid.options.pairs:
        half, is_odd = divmod(len(chosen), 2)
        if is_odd:
            raise InputError(
                f"{setting('pairs', pairing)} needs an even number of columns; there are {len(chosen)}"
            )
        sides = (chosen[::2], chosen[1::2]) if pairing == "adjacent" else (chosen[:half], chosen[half:])
        return Columns(labels, *sides)
    if any(cells.is_written_complex(text) for at in chosen for text in grid.sample[at][:5]):
        _check_not_split(grid, chosen)
        return Columns(labels, chosen)
    for schemes in (names.CARTESIAN, names.POLAR):
        if pairs := names.pair_up([grid.names[at] for at in chosen], schemes):
            firsts, seconds = ([chosen[pair[side]] for pair in pairs] for side in (0, 1))
            return Columns(labels, firsts, seconds, is_polar=schemes is names.POLAR)
    return Columns(labels, chosen)


def _check_not_split(grid: Grid, chosen: list[int]) -> None:
    """Spaces may have split each number in two, as in ``1.5 +2j``."""

    def numbers(side: int) -> Iterator[complex]:
        texts = (text for at in chosen[side::2] for text in grid.sample[at])
        return (cells.parse_number(text.replace(",", ".")) or 0 for text in texts)

    is_mixed = any(z.imag for z in numbers(0)) or any(z.real for z in numbers(1))
    if len(chosen) % 2 == 0 and not is_mixed and any(numbers(1)):
        raise InputError(
            "its columns are real and imaginary by turns; join them with "
            f"{setting('pairs', 'adjacent')} or keep them apart with {setting('pairs', 'none')}"
        )


def _unpaired(grid: Grid, columns: Columns) -> Columns:
    """The complex columns or, if there are none, all the real ones."""
    written = {at for at in columns.values if any(map(cells.is_written_complex, grid.sample[at]))}
    if not written:
        check_lists(grid, lambda name: not names.is_measure(name))
        return replace(columns, objection=check_real_columns(grid, columns.values))
    if len(grid) == 1 and not grid.has_names:
        return columns
    # Excel writes 3 for 3+0i, so a real column counts if it is named like the complex ones.
    stems = {names.stem(grid.names[at]) for at in written} - {"", "#"}
    return columns.keeping(lambda at: at in written or names.stem(grid.names[at]) in stems)


def _one_kind(grid: Grid, columns: Columns) -> Columns:
    """The entries, less any that are named as a precoder's beside those named as channels."""
    heading = grid.names
    if any(names.is_channel(heading[at]) for at in columns.values):
        columns = columns.keeping(lambda at: not names.is_precoder(heading[at]))
    kinds = {names.stem(heading[at]) for at in columns.values}
    if len({kind.strip(" #") for kind in kinds}) > 1 and any("#" in kind for kind in kinds):
        unlike = grid.listed(columns.values)
        grid.notes.append(
            Doubt(f"took all of the unlike columns {unlike} as channels; {setting('columns')} picks some")
        )
    return columns


def _account_for(grid: Grid, columns: Columns, others: list[int]) -> None:
    """Each other column joins the labels, or is left out for what its name says, or stops the reading."""
    kinds = {names.stem(grid.names[at]) for at in columns.entries} if columns.seconds else set()
    may_be_long = len(columns.values) == 1 and len(others + columns.labels) > 1
    left_out = []
    for at in others:
        name = grid.names[at]
        if names.is_key(name):
            columns.labels.append(at)
        elif names.is_precoder(name) or (names.is_quantity(name) and names.stem(name) not in kinds):
            left_out.append(at)
        elif names.says(name, names.REAL | names.IMAG) or (names.stem(name) in kinds and len(name) > 1):
            raise InputError(f"{grid.describe(at)} is half of a pair, and its other half is missing")
        elif may_be_long and all(map(cells.is_identifier, grid.sample[at])):  # keys go by any name
            columns.labels.append(at)
        elif name and len(grid) > 2 and cells.count_up(grid.sample[at]):
            left_out.append(at)
        else:
            fault = _UNPAIRED if columns.seconds else "is real and others are complex"
            raise stands_out(grid, at, fault, columns.entries)
    columns.labels.sort()
    if left_out:
        grid.notes.append(Doubt(f"left out {grid.listed(left_out)}; {setting('columns')} overrules this"))
