"""Tables kept in Excel workbooks."""

import datetime

import openpyxl
import pytest
from numpy.testing import assert_array_equal

from kfgen import InputError
from kfgen.reading import read_table, read_weights

MEPS = [["trial", "APB (µV)"], [1, 1.234], [2, None], [3, 815]]


def save(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_table_under_a_title_and_away_from_the_corner(tmp_path):
    rows = [["Participant 4, left hand"], [], *([None, None, *row] for row in MEPS)]
    table = read_table(save(tmp_path / "meps.xlsx", notes=[["Coil at 45°"]], meps=rows))
    assert_array_equal(table.numbers([table.find("APB")]), [[1.234, float("nan"), 815]])


def test_a_typed_number_is_never_taken_for_thousands(tmp_path):
    table = read_table(save(tmp_path / "meps.xlsx", meps=[*MEPS[:2], [2, "1.500,5"]]))
    assert_array_equal(table.numbers([1]), [[1.234, 1500.5]])


def test_weights(tmp_path):
    path = save(tmp_path / "weights.xlsx", one=[["C3", 1], ["FC1", -0.125]])
    assert read_weights(path) == {"C3": 1, "FC1": -0.125}


def test_of_several_tables_the_user_chooses(tmp_path):
    path = save(tmp_path / "meps.xlsx", before=MEPS, after=[MEPS[0], [1, 7], [2, 9]])
    with pytest.raises(InputError, match=r"'before', 'after'.*meps\.xlsx#before"):
        read_table(path)
    assert_array_equal(read_table(f"{path}#after").numbers([1]), [[7, 9]])
    with pytest.raises(InputError, match="no sheet 'later'"):
        read_table(f"{path}#later")


@pytest.mark.parametrize(
    "cell, problem",
    [("=B2*2", "cell B5: the formula"), (datetime.date(2024, 5, 1), "line 5.*not a number")],
)
def test_a_cell_that_only_looks_like_a_number_is_named(tmp_path, cell, problem):
    with pytest.raises(InputError, match=problem):
        read_table(save(tmp_path / "meps.xlsx", meps=[*MEPS, [4, cell]])).numbers([1])


def test_a_row_of_units_may_repeat_the_headings(tmp_path):
    rows = [["x (mm)", "APB"], ["mm", "µV"], [1.5, 815], [2.5, 640]]
    assert read_table(save(tmp_path / "meps.xlsx", meps=rows)).header == ["x (mm)", "APB (µV)"]
