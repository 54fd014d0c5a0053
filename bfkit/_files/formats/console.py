"""Matrices as MATLAB and Octave print them: under a name, with a common factor, wrapped, and in pages."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from bfkit._errors import InputError
from bfkit._files.options import TextOptions
from bfkit._files.stored import Stored
from bfkit._files.tables import read_table
from bfkit._files.tables.grid import Line

_SIZE = r"[0-9]+ ?[x×] ?[0-9]+(?: [a-z0-9]+)*"
_NAME = re.compile(rf"(?P<name>[A-Za-z][\w.{{}}()]*?)(?:\(:,:,(?P<page>[0-9,]+)\))? *= *(?:{_SIZE})?")
_FACTOR = re.compile(r"([0-9]+(?:[.,][0-9]*)?[eE][+-]?[0-9]+)\s*\.?[*×][\s,;]*")
_COLUMNS = re.compile(r"Columns? (?P<first>[0-9]+)(?: (?:through|and|to) (?P<last>[0-9]+))?:?")
_CHATTER = re.compile(rf">>.*|octave:[0-9]+>.*|{_SIZE} (?:matrix|array|vector)|\w+ = \S+")


@dataclass
class _Printed:
    name: str
    page: tuple[int, ...] = ()
    factor: float | None = None
    blocks: list[list[Line]] = field(default_factory=lambda: [[]])
    columns: int | None = None
    """How many columns the headings of the blocks have announced."""


def is_printed(head: str) -> bool:
    lines = [line for _, line in _statements(head.split("\n"))]
    return any(
        _NAME.fullmatch(line) or _FACTOR.fullmatch(line) or ((at := _COLUMNS.fullmatch(line)) and at["last"])
        for line in lines
    )


def list_printed(lines: list[str], options: TextOptions) -> Iterator[Stored]:
    variables: dict[str, list[_Printed]] = {}
    for printed in _split(lines):
        if any(re.search(r"[0-9]", text) for block in printed.blocks for _, text in block):
            variables.setdefault(printed.name, []).append(printed)
    if len(variables) > 1 and not any(page.factor for page in variables.get("table", ())):
        variables.pop("table", None)  # what stood above the first name
    for name, pages in variables.items():
        if len({printed.page for printed in pages}) < len(pages):
            raise InputError(f"{name} is printed more than once; keep one of them")
        if pages[0].page:
            yield _stacked(pages, options)
        else:
            yield from _read(pages[0], options)


def _statements(lines: list[str]) -> Iterator[Line]:
    """The lines, trimmed, with a factor that follows a name set apart from it."""
    for number, line in enumerate(lines, 1):
        name, sign, rest = line.strip().partition("=")
        pieces = [name + sign, rest.strip()] if _FACTOR.fullmatch(rest.strip()) else [line.strip()]
        yield from ((number, piece) for piece in pieces)


def _split(lines: list[str]) -> Iterator[_Printed]:
    printed = _Printed("table")
    for number, line in _statements(lines):
        if found := _NAME.fullmatch(line):
            yield printed
            printed = _Printed(found["name"], tuple(map(int, re.findall("[0-9]+", found["page"] or ""))))
        elif found := _FACTOR.fullmatch(line):
            if printed.factor is not None or any(
                re.match(r"\s*-?[0-9]", row) for _, row in printed.blocks[-1]
            ):
                raise InputError(f"line {number} has a factor in the middle of a matrix")
            printed.factor = float(found[1].replace(",", "."))
        elif found := _COLUMNS.fullmatch(line):
            if int(found["first"]) != (printed.columns or 0) + 1:
                raise InputError(f"the columns before line {number} are missing or doubled")
            printed.blocks = [*printed.blocks, []] if printed.columns else [[]]
            printed.columns = int(found["last"] or found["first"])
        elif line and not _CHATTER.fullmatch(line):
            printed.blocks[-1].append((number, lines[number - 1]))
    yield printed


def _read(printed: _Printed, options: TextOptions) -> list[Stored]:
    if len(set(map(len, printed.blocks))) > 1:
        raise InputError(f"the blocks of columns of {printed.name} differ in their numbers of rows")
    rows = zip(*printed.blocks, strict=True)
    lines = [(row[0][0], "  ".join(text for _, text in row)) for row in rows]
    if options.content != "channels":
        options = TextOptions(header=False, columns="0:", pairs="none")
    elif printed.columns or printed.page:  # nothing but entries is printed this way
        options = replace(options, header=False, columns=options.columns or "0:")
    arrays = read_table([*lines, (0, "")], options, printed.name)
    is_whole = options.columns == "0:" and not options.pairs
    if printed.columns and is_whole and arrays[0].shape[-1] != printed.columns:
        raise InputError(f"{arrays[0]} should have {printed.columns} columns; it looks truncated")
    if printed.factor is None:
        return arrays
    values, note = arrays[0].read() * printed.factor, f"multiplied by the common factor {printed.factor:g}"
    return [replace(arrays[0], reader=lambda: values, notes=(*arrays[0].notes, note))]


def _stacked(pages: list[_Printed], options: TextOptions) -> Stored:
    pages = sorted(pages, key=lambda printed: printed.page)
    matrices = [_read(printed, options)[0].read() for printed in pages]
    if math.prod(pages[-1].page) != len(pages) or len({matrix.shape for matrix in matrices}) > 1:
        raise InputError(f"some pages of {pages[0].name} are missing or cut short")
    values = np.stack(matrices, axis=-1).reshape(*matrices[0].shape, *pages[-1].page)
    return Stored(pages[0].name, values.shape, "complex" if values.imag.any() else "real", lambda: values)
