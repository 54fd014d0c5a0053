"""Lines to cells, and cells to numbers."""

import csv
import re
from collections.abc import Iterable, Sequence

from bfkit._errors import InputError
from bfkit._files.wording import setting

_UNSIGNED = r"(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|nan|inf(?:inity)?)"
_UNIT = r"\*?(?:im|[ij])"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?{_UNSIGNED})(?: *(?P<sign>\+ *-|[+-]) *(?P<imag>{_UNSIGNED})?{_UNIT})?"
    rf"|(?P<alone>[+-]?{_UNSIGNED}){_UNIT}",
    re.IGNORECASE,
)
_PYTHON_LIKE = re.compile(r"[-+0-9.eE]*[0-9][ij]?|\([-+0-9.eE]*[0-9]j\)")
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-][0-9])")
_BRACKETED_PAIR = re.compile(rf"\( *([+-]?{_UNSIGNED}) *, *\+?(-?{_UNSIGNED}) *\)", re.IGNORECASE)
# "1 + 2i" is one number; "1 -2i" is two, as in MATLAB.
_SPACED_SIGN = re.compile(r"(?<=[0-9.nNf])\s*([+-])\s+(?=\S*[ijIJm]\)?(?:\s|$))")
_GROUPED = {
    mark: re.compile(rf"(?<![0-9.,])[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?![0-9])") for mark in ".,"
}
_QUOTED = re.compile(r'"[^"]*"')
_FAILED_NUMBER = re.compile(r"\(?[+-]?\.?[0-9]|#(?:N/A|[A-Z/0]+[!?])|(?i:<?n/?a>?|null|none|[-?]+)$")
_DATE_OR_ADDRESS = re.compile(
    r"[0-9]+([-/.])[0-9]+\1[0-9]{2}|[0-9]+:[0-9]{2}|[0-9A-Fa-f]{2}(?::[0-9A-Fa-f]{2}){5}"
)
_WHOLE = re.compile(r"[+-]?[0-9]+")
_SUMMARIES = ("total", "grand total", "sum", "mean", "average")

UNCOMPUTED = "#UNCOMPUTED!"
"""Stands in a workbook's cell whose formula has no saved result."""
RECOMPUTE = "open the workbook in a spreadsheet program, recalculate it and save it"


def split_cells(line: str, delimiter: str) -> list[str]:
    """The line's cells, trimmed, without the empty ones at its end."""
    if "(" in line and "," in line:
        line = _BRACKETED_PAIR.sub(r"\1+\2j", line)
    if delimiter == " ":
        line = " ".join(line.split())
        if "+ " in line or "- " in line:
            line = _SPACED_SIGN.sub(r"\1", line)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def join_cells(cells: Iterable[object]) -> str:
    """A tab-separated line, for tables that come in another form than text."""
    texts = ("" if cell is None else " ".join(str(cell).replace('"', "'").split()) for cell in cells)
    return "\t".join(texts).translate({0x2212: "-"})


def find_delimiter(sample: Sequence[str], decimal: str | None) -> str:
    """The delimiter that leaves no other inside a word, and then the most lines of labelled numbers."""
    bare = [_BRACKETED_PAIR.sub("0", _QUOTED.sub("0", line)).strip(" ") for line in sample]
    present = [mark for mark in ";\t|," if mark != decimal and any(mark in line for line in bare)]
    if decimal == "," and any('",' in line or ',"' in line for line in sample):
        present.append(",")

    def is_one_cell(cell: str) -> bool:
        return is_number(cell) or not any(mark in cell for mark in present)

    def score(delimiter: str) -> tuple[int, int, int]:
        rows = [split_cells(line, delimiter) for line in sample]
        numeric = [[is_number(cell) for cell in row[:50]] for row in rows]
        parted = (split_cells(line, delimiter)[:50] for line in bare)
        return (
            sum(len(row) > 1 and all(map(is_one_cell, row)) for row in parted) * (delimiter != " "),
            sum(len(row) > 1 and all(row[1:]) for row in numeric),
            sum(map(any, numeric)),
        )

    # A mark that stands in most lines beats spaces: "1, 2" is not "1," and "2", and a gap in a
    # tab-separated line is an empty cell.
    common = [mark for mark in present if 2 * sum(mark in line for line in bare) > len(bare)]
    return max(common or [*present, " "], key=score)


def parse_number(cell: str, decimal: str = ".") -> complex | None:
    """The cell's value, or None if it is not exactly one number."""
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    if _PYTHON_LIKE.fullmatch(cell):  # the usual case, and the quick one
        try:
            return complex(cell.replace("i", "j"))
        except ValueError:
            pass
    # Brackets around a real number are a spreadsheet's minus sign, or are not: such a cell is refused.
    if cell.startswith("(") and cell.endswith(")") and is_written_complex(cell):
        cell = cell[1:-1].strip()
    match = _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_FORTRAN_EXPONENT.sub("e", cell))
    if match is None:
        return {"i": 1j, "-i": -1j}.get(cell)  # how Excel's COMPLEX writes them
    real, sign, imag, alone = match.groups()
    if alone:
        return complex(0, float(alone))
    if not sign:
        return complex(float(real))
    size = float(imag or 1)
    return complex(float(real), size if sign == "+" else -size)


def without_thousands(cell: str, decimal: str) -> str:
    mark = "." if decimal == "," else ","
    return _GROUPED[mark].sub(lambda match: match[0].replace(mark, ""), cell) if mark in cell else cell


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(parse_number(without_thousands(cell, mark), mark) is not None for mark in ".,")


def is_word(cell: str) -> bool:
    """Text that is neither a number nor a damaged one."""
    return bool(cell) and not is_number(cell) and not _FAILED_NUMBER.match(cell)


def is_summary(label: str) -> bool:
    return label.casefold().rstrip(":") in _SUMMARIES


def explain_cell(cell: str, fault: str = "is not a number") -> str:
    if cell == UNCOMPUTED:
        return f"its formula was never computed; {RECOMPUTE}"
    return f"{cell[:40]!r} {fault}" if cell else "the cell is empty"


def is_text(cell: str) -> bool:
    return is_word(cell) or bool(_DATE_OR_ADDRESS.match(cell))


def is_written_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell))


def is_identifier(cell: str) -> bool:
    """Whether the cell is text or a whole number, however that is written."""
    value = parse_number(cell.replace(",", "."))
    return value is None or (not value.imag and value.real.is_integer())


def count_up(column: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(column) == list(map(str, range(first, first + len(column)))) for first in (0, 1))


def is_packed(cell: str) -> bool:
    """Whether the cell holds a list of numbers."""
    items = re.split(r"[\s,;|]+", re.sub(r"^\w*[\[({]+|[\])}]+$", "", cell).strip())
    return len(items) > 2 and sum(map(is_number, items[:8])) > len(items[:8]) / 2 and not is_number(cell)


def is_written_complex(cell: str) -> bool:
    return cell.rstrip(") ").endswith(("i", "j", "I", "J", "im"))


def find_decimal(cells: Sequence[str], delimiter: str) -> str:
    with_commas = [cell for cell in cells if "," in cell and is_number(cell)]
    if not with_commas:
        return "."
    has_points = any("." in cell and is_number(cell) for cell in cells)
    could_be_thousands = all("," not in without_thousands(cell, ".") for cell in with_commas)
    if has_points or (could_be_thousands and delimiter != ";"):
        raise InputError(
            f"the comma in {with_commas[0]!r} could mark decimals or thousands; "
            f"name the decimal mark with {setting('decimal', ',')} or {setting('decimal', '.')}"
        )
    return ","
