"""Excel's .xlsx. Each sheet is a table, named as the sheet is."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

from bfkit._errors import InputError, check_size
from bfkit._files.formats.text import MAX_TEXT_BYTES
from bfkit._files.options import TextOptions
from bfkit._files.stored import UNREAD, Doubt, Stored, library
from bfkit._files.tables import read_table
from bfkit._files.tables.cells import RECOMPUTE, UNCOMPUTED, is_number, join_cells

# How a program that cannot compute formulas, such as XlsxWriter, marks a workbook. It saves 0 for each.
_LEFT_TO_THE_READER = re.compile(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"')


def list_sheets(file: BinaryIO, options: TextOptions, stack: ExitStack) -> Iterator[Stored]:
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_TEXT_BYTES:
            raise InputError(f"it is too large: {size:,} bytes unpacked, and the limit is {MAX_TEXT_BYTES:,}")
        settings = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        is_computed = not any(map(_LEFT_TO_THE_READER.search, settings))
    openpyxl = library("openpyxl")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        books = [openpyxl.load_workbook(file, read_only=True, data_only=values) for values in (True, False)]
        for book in books:
            stack.callback(book.close)
        sheets = {
            sheet.title: _rows(sheet, books[1][sheet.title], is_computed) for sheet in books[0].worksheets
        }
    for title, rows in sheets.items():
        lines = [(number, join_cells(row)) for number, row in enumerate(rows, 1)]
        if not any(text.strip() for _, text in lines):
            yield Stored(title, (0, 0), "empty")
            continue
        uncomputed = sum(row.count(UNCOMPUTED) for row in rows)
        doubts = [Doubt(f"{uncomputed:,} formulas were never computed; {RECOMPUTE}")] * bool(uncomputed)
        try:
            for table in read_table(lines, options, title, delimiter="\t"):
                yield replace(table, notes=(*table.notes, *doubts))
        except InputError as error:
            has_numbers = uncomputed or any(is_number(str(cell)) for row in rows for cell in row)
            cause = error if RECOMPUTE in str(error) else ". ".join([str(error), *doubts])
            kind = UNREAD if has_numbers else "text"
            yield Stored(title, (len(rows), max(map(len, rows))), kind, objection=f"sheet {title!r}: {cause}")


def _rows(sheet: Any, formulas: Any, is_computed: bool) -> list[list[Any]]:
    rows: list[list[Any]] = []
    widest = 0
    for view in (sheet, formulas):
        view.reset_dimensions()  # some programs declare a wrong size
    for row, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        rows.append([_value(*cells, is_computed) for cells in zip(row, written, strict=True)])
        widest = max(widest, len(row))
        check_size((len(rows), max(widest, 10)), f"sheet {sheet.title!r}")
    filled = (next((at for at, cell in enumerate(row) if cell is not None), widest) for row in rows)
    margin = min(filled, default=0)
    return [row[margin:] for row in rows]


def _value(saved: Any, written: Any, is_computed: bool) -> Any:
    """The cell's value. A formula with no result must pass neither for an empty cell nor for 0."""
    if written.data_type != "f":
        return saved.value
    if saved.value is None:
        return None if saved.data_type == "str" else UNCOMPUTED  # a result can be empty text
    return UNCOMPUTED if saved.value == 0 and not is_computed else saved.value
