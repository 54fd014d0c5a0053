"""A formula gives the result that a spreadsheet saved with it, and never a placeholder."""

import zipfile

import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

from bfkit import InputError, load_channels

HEADER = [f"{part}{n}" for n in range(6) for part in ("re", "im")]


def workbook(rows, results=None, calculation="auto"):
    with xlsxwriter.Workbook("h.xlsx") as book:
        book.set_calc_mode(calculation)
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        for place, (formula, result) in (results or {}).items():
            sheet.write_formula(place, formula, None, result)
    return "h.xlsx"


def as_excel_saves(name, *changes):
    with zipfile.ZipFile(name) as old, zipfile.ZipFile("saved.xlsx", "w") as new:
        for part in old.namelist():
            content = old.read(part).replace(b' fullCalcOnLoad="1"', b"")
            new.writestr(part, content.replace(*changes) if changes else content)
    return "saved.xlsx"


@pytest.mark.parametrize("calculation", ["auto", "manual"])
@pytest.mark.parametrize("header", [[HEADER], []])
@pytest.mark.parametrize("places", [["C2"], ["L1", "L2", "L3", "L4", "L5"], ["A2", "A3", "A4"]])
def test_a_formula_that_was_never_computed_is_no_zero(folder, h, calculation, header, places):
    results = {place: ("=1+1", 0) for place in places if place != ("L1" if header else "L5")}
    with pytest.raises(InputError, match=r"never computed.*recalculate"):
        load_channels(workbook([*header, *h.view(float)], results, calculation))


def test_saved_results_are_read(folder, h):
    assert_array_equal(load_channels(workbook([HEADER, *h.view(float)], {"A2": ("=A9", h[0, 0].real)})), h)
    h[0, 0] = 1j * h[0, 0].imag
    assert_array_equal(
        load_channels(as_excel_saves(workbook([HEADER, *h.view(float)], {"A2": ("=A9", 0)}))), h
    )


def test_a_result_of_empty_text_is_an_empty_cell(folder, h):
    name = workbook([HEADER, *h.view(float)], dict.fromkeys(["M2", "M4", "A6", "B6"], ('=IF(1,"")', "empty")))
    assert_array_equal(load_channels(as_excel_saves(name, b"<v>empty</v>", b"<v></v>")), h)
