"""Finding where a table's titles and column names end, and its numbers begin."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from bfkit._errors import InputError
from bfkit._files import names
from bfkit._files.tables.cells import (
    is_identifier,
    is_number,
    is_word,
    is_written_complex,
    is_written_whole,
    parse_number,
)
from bfkit._files.wording import setting

Row = list[str]

_INDEX_NAME = re.compile(r"unnamed: ?\d+|(?:users?|ue|row|rx)?[ _-]?#?|k", re.IGNORECASE)


def is_index_name(name: str) -> bool:
    return bool(_INDEX_NAME.fullmatch(name)) or names.is_key(name)


def usual_width(rows: Sequence[Row]) -> int:
    """Where most rows' numbers end."""
    ends = (next((at for at in range(len(row), 0, -1) if is_number(row[at - 1])), 0) for row in rows)
    widths = Counter(filter(None, ends))
    return max(widths, key=lambda width: (widths[width], width), default=len(rows[0]))


def find_header(rows: Sequence[Row], lines: Sequence[int], header: bool | None) -> tuple[Row, int]:
    """The column names, and how many of the table's first ``rows`` stand above its numbers."""
    width = usual_width(rows)
    top = next((at for at, row in enumerate(rows) if not _is_heading(row, width, rows[-1])), None)
    if top is None:
        raise InputError("it holds no table of numbers")
    is_named = top > 0 and len(rows[top - 1]) >= max(width - 1, 2) and not _has_numbers(rows[top - 1])
    if header is not None:
        is_numbered = header and not is_named
    elif is_named and rows[top][0] not in ("", "0"):  # only pandas' blank corner can begin a second header
        is_numbered = False
    elif (verdict := _numbers_the_columns(rows[top:])) is None and not is_named:
        raise InputError(
            f"line {lines[top]} could number the columns or be data; "
            f"say which with {setting('header', True)} or {setting('header', False)}"
        )
    else:
        is_numbered = bool(verdict)
    top += is_numbered
    last = next((at for at in reversed(range(top)) if len(rows[at]) >= width - 1), None)
    if last is None or (len(rows[last]) == 1 < width and not is_numbered):  # only a title
        return [], top
    return _joined(rows[last - 1], rows[last]) if last else rows[last], top


def names_in_comment(words: Row, first_row: Row) -> Row:
    """The words as column names, or none if they may be prose that happens to have as many."""
    numbered = [names.stem(word) for word in words if re.fullmatch(r"\D+[0-9]+\D*", word)]
    if len(set(numbered)) < len(numbered):
        return words
    # A word of a sentence must never make a complex column into anything but a channel.
    words = [
        "" if is_written_complex(text) else word for word, text in zip_longest(words, first_row, fillvalue="")
    ][: len(words)]
    paired = {at for pair in names.pair_up(words, names.CARTESIAN + names.POLAR) for at in pair}
    others = [word for at, word in enumerate(words) if word and at not in paired]
    are_known = all(is_index_name(word) or names.is_quantity(word) or names.role(word) for word in others)
    if paired or not all(words):
        return words if any(words) and (are_known or not paired) else []
    return words if is_index_name(words[0]) and is_identifier(first_row[0]) else []


def are_labels(cells: Sequence[str], others: Sequence[str]) -> bool | None:
    """Whether a first row or column numbers the rest of the table. None if it could be either."""
    others = [cell for cell in others if cell]
    if not cells or not others:
        return False
    values = [parse_number(cell.replace(",", ".")) for cell in cells]
    first = 0 if values[0] == 0 else 1
    counts = all(value == first + step for step, value in enumerate(values))
    if not all(map(is_written_whole, cells)):
        return None if counts and len(cells) > 2 else False
    stand_out = len(set(values)) == len(values) and not any(map(is_written_whole, others))
    if counts and stand_out:
        if len(cells) > 2 and (first == 0 or all(map(is_written_complex, others))):
            return True
        if first == 0 and all(cell.startswith("(") for cell in others):  # pandas, however few there are
            return True
    return None if (counts or stand_out) and len(cells) > 1 else False


def _has_numbers(row: Row) -> bool:
    # Among words, "i" is a name and not the imaginary unit.
    return any(is_number(cell) for cell in row if cell != "i" or not any(map(is_word, row)))


def _is_heading(row: Row, width: int, last_row: Row) -> bool:
    """A title or a line of names. A row of data with a bad cell must never pass for one."""
    numeric = list(map(is_number, row))
    if not any(map(is_word, row)):
        return len(row) == 1 < width and not any(numeric)
    if not _has_numbers(row):
        return True
    if not is_word(row[0]) or numeric[:width] == list(map(is_number, last_row[:width])):
        return False
    if is_word(last_row[0]) and all(numeric[1:width]):
        return False
    return len(row) < width or (len(row) > width and 2 * sum(numeric) < len(row))


def _numbers_the_columns(rows: Sequence[Row]) -> bool | None:
    """Whether the first row does, as in a pandas frame with no names. None if it could be data."""
    first = rows[0]
    if len(rows) > 1 and len(first) == len(rows[1]) - 1 and first == list(map(str, range(len(first)))):
        return True  # spaces leave no trace of the blank cell above the index
    corner = next((at for at, cell in enumerate(first) if cell and not is_word(cell)), len(first))
    others = [cell for row in rows[1:] for cell in row[corner:] if not is_word(cell)]
    verdict = are_labels(first[corner:], others)
    # A blank or a word above an index column settles a row that could be either.
    above_index = corner and is_index_name(first[0]) and all(row[0] for row in rows[1:])
    if above_index and ((others and verdict is not False) or first[corner:] == ["0"]):
        return True
    return verdict


def _joined(upper: Row, lower: Row) -> Row:
    """One name a column, where two header rows share the work, as names above units do."""
    halves = names.CARTESIAN + names.POLAR
    is_unit = any(names.says(cell, names.DECIBELS | names.DEGREES | names.RADIANS) for cell in lower)
    if not names.pair_up(list(dict.fromkeys(upper)), halves):
        repeats = len(set(lower)) < len(lower) and (is_unit or names.pair_up(lower, halves))
        if not repeats or not len(lower) - 1 <= len(upper) <= len(lower):
            return lower
    # A merged cell leaves blanks to its right.
    spread = upper + [""] * (len(lower) - len(upper))
    for at in range(1, len(spread)):
        spread[at] = spread[at] or spread[at - 1]
    return [f"{above} {below}".strip() for above, below in zip_longest(spread, lower, fillvalue="")]
