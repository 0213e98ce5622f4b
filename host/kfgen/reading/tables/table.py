"""Tables as people save them: any delimiter, decimal mark, title, comments and blank rows."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.limits import MAX_CHANNELS
from kfgen.reading.tables import layout
from kfgen.reading.tables.numbers import Spelling
from kfgen.reading.tables.text import read_text
from kfgen.reading.tables.workbook import find_workbook, read_sheet
from kfgen.support import Array

_SAMPLE_LINES = 200
_MAX_LINE = 64 * MAX_CHANNELS
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]|(.+)[\s_/]([numµμc]?[vsm]|deg|rad)", re.I)


def split_unit(heading: str) -> tuple[str, str]:
    """Split `C3 (µV)`, `time [ms]` or `x_mm` into name and unit; the unit may be empty."""
    found = _UNIT.fullmatch(heading.replace("（", "(").replace("）", ")"))
    return (found[1] or found[3], (found[2] or found[4] or "").strip()) if found else (heading, "")


@dataclass(frozen=True)
class Table:
    """A table whose cells are read on demand, so that errors can name their line."""

    path: Path
    notes: list[str]
    """The lines above the first row, the header among them."""
    header: list[str]
    """Empty where there is none."""
    width: int
    lines: list[str]
    line_numbers: list[int]
    delimiter: str
    spelling: Spelling

    def rows(self) -> Iterator[list[str]]:
        """Yield each row as `width` cells."""
        for index, line in enumerate(self.lines):
            cells = layout.split(line, self.delimiter)
            if any(cells[self.width :]):
                raise self.error(
                    index,
                    f"there are {len(cells)} cells, where other rows have {self.width}. Look for "
                    "a stray delimiter or a decimal comma",
                )
            yield (cells + [""] * self.width)[: self.width]

    def find(self, *names: str) -> int | None:
        """Return the column with the first of these headings, whatever its case and unit."""

        def key(text: str) -> str:
            return re.sub(r"[\s_-]", "", text).casefold()

        for name in map(key, names):
            for column, heading in enumerate(self.header):
                if name in (key(heading), key(split_unit(heading)[0])):
                    return column
        return None

    def texts(self, column: int) -> list[str]:
        """Return one column's cells."""
        return [row[column] for row in self.rows()]

    def numbers(self, columns: Sequence[int]) -> Array:
        """Return shape (columns, rows), with NaN for missing values."""
        values = np.empty((len(columns), len(self.lines)))
        for index, row in enumerate(self.rows()):
            try:
                values[:, index] = [self.spelling.parse(row[column]) for column in columns]
            except ValueError as error:
                raise self.error(index, str(error)) from None
        return values

    def error(self, row: int, problem: str) -> InputError:
        """Make the error for a problem in one row."""
        return InputError(f"{self.path}, line {self.line_numbers[row]}: {problem}.")


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read a table that has at least one column of numbers, from text or from a workbook."""
    path = Path(path)
    workbook = find_workbook(path)
    lines = read_sheet(*workbook) if workbook else layout.split_lines(read_text(path))
    if max(map(len, lines)) > min(_MAX_LINE, csv.field_size_limit()):
        raise InputError(
            f"{path} has a line of over {_MAX_LINE} characters. A table must have one row a "
            f"sample and at most {MAX_CHANNELS} columns: transpose it."
        )
    filled = [n for n, line in enumerate(lines) if not layout.is_blank(line)]
    plain = [n for n in filled if not layout.is_comment(lines[n])]
    sample = [lines[n] for n in plain[:_SAMPLE_LINES]] or [""]
    delimiter = "\t" if workbook else layout.find_delimiter(sample)
    rows = [layout.split(line, delimiter) for line in sample]
    first = layout.find_first_row(rows)
    if first == len(rows):
        raise InputError(
            f"{path} has no rows of numbers. It should be a table, with its columns separated "
            "by commas, semicolons, tabs or spaces."
        )
    notes = [lines[n] for n in filled if n < plain[first]]
    width = layout.usual_width(rows[first:])
    header = layout.find_header(notes, delimiter, width)
    width = max(width, len(header))
    body = [n for n in plain[first:] if lines[n] not in notes[-1:]]
    return Table(
        path,
        notes,
        header and header + [""] * (width - len(header)),
        width,
        [lines[n] for n in body],
        [n + 1 for n in body],
        delimiter,
        Spelling.of((cell for row in rows[first:] for cell in row), delimiter),
    )
