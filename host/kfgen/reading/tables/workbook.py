"""The table in an Excel workbook, as lines of text for the one reader of tables."""

import os
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from kfgen.errors import InputError
from kfgen.reading.channels.names import list_names
from kfgen.reading.limits import MAX_TEXT_BYTES, check_file
from kfgen.reading.tables.numbers import is_number

WORKBOOKS = (".xlsx", ".xlsm")
_SHEET = re.compile(r"(?is)(.+\.xls[xm])#(.+)")
# In text, 1.234 could be a thousand. A fourth decimal shows that this cell is not.
_THREE_DECIMALS = re.compile(r"-?\d+\.\d{3}")


def find_workbook(path: Path) -> tuple[Path, str | None] | None:
    """Return the file and the sheet that `book.xlsx#sheet` names; None if it is no workbook."""
    if not path.exists() and (found := _SHEET.fullmatch(os.fspath(path))):
        return Path(found[1]), found[2]
    check_file(path, MAX_TEXT_BYTES)
    if not zipfile.is_zipfile(path):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            return (path, None) if "xl/workbook.xml" in archive.namelist() else None
    except zipfile.BadZipFile:
        return None


def read_sheet(path: Path, name: str | None) -> list[str]:
    """Return a tab-separated line for each row of the named sheet, or of the one with numbers."""
    check_file(path, MAX_TEXT_BYTES)
    sheets = _load(path, name, formulas=False)
    tables = [title for title, rows in sheets.items() if _count_numbers(rows) > 1] or list(sheets)
    if len(tables) > 1:
        raise InputError(
            f"the table in {path} could be on any of the sheets {list_names(tables)}. Add the "
            f"sheet's name to the path, as in {f'{path.name}#{tables[0]}'!r}."
        )
    rows = sheets[tables[0]]
    _check_formulas(path, rows, _load(path, tables[0], formulas=True)[tables[0]])
    cells = [[_as_text(cell.value) for cell in row] for row in rows]
    used = sorted({column for row in cells for column, cell in enumerate(row) if cell})
    return ["\t".join(row[c] if c < len(row) else "" for c in used) for row in cells]


def _load(path: Path, name: str | None, *, formulas: bool) -> dict[str, list[tuple[Any, ...]]]:
    """Return the rows of the named sheet, or of every visible one."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_TEXT_BYTES:
                raise InputError(f"{path} unpacks to over 500 MB. Save the table alone, as CSV.")
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            book = openpyxl.load_workbook(file, read_only=True, data_only=not formulas)
            chosen = [
                sheet
                for sheet in book.worksheets
                if (sheet.title == name if name else sheet.sheet_state == "visible")
            ]
            if not chosen:
                raise InputError(
                    f"{path} has no sheet {name!r}. It has: {list_names(book.sheetnames)}."
                )
            for sheet in chosen:
                sheet.reset_dimensions()  # some programs state too few rows
            return {sheet.title: list(sheet.iter_rows()) for sheet in chosen}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises all kinds on a damaged file
        raise InputError(
            f"cannot read the workbook {path} ({error}). Save it again, as .xlsx or CSV."
        ) from error


def _count_numbers(rows: list[tuple[Any, ...]]) -> int:
    return sum(is_number(str(cell.value)) for row in rows[:200] for cell in row)


def _check_formulas(
    path: Path, values: list[tuple[Any, ...]], formulas: list[tuple[Any, ...]]
) -> None:
    """A script can save a formula without its result, which would pass for a missing value."""
    for shown_row, typed_row in zip(values, formulas, strict=True):
        for shown, typed in zip(shown_row, typed_row, strict=True):
            if typed.data_type == "f" and shown.value is None and shown.data_type == "n":
                raise InputError(
                    f"{path}, cell {typed.coordinate}: the formula's result is not stored. Open "
                    "the workbook in a spreadsheet program and save it again."
                )


def _as_text(value: object) -> str:
    text = "" if value is None else " ".join(str(value).split())
    if isinstance(value, float) and _THREE_DECIMALS.fullmatch(text):
        return text + "0"
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
