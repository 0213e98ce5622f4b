"""Find the table in a text: its delimiter, its header and its first row."""

import csv
import re
from collections import Counter

from kfgen.reading.tables.numbers import is_missing, is_number
from kfgen.reading.units import unit_in_uv

SPACE = " "
"""As a delimiter, any run of white space."""
_DELIMITERS = ("\t", ";", "|", ",", SPACE)
# A spreadsheet's error values, such as #DIV/0!, are cells and not comments.
_COMMENT = re.compile(r"""\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//)+\s*""")
_OTHER_UNITS = ("", "-", "s", "ms", "m", "cm", "mm", "°", "deg", "rad")
# From a line's start, whole quoted cells and then one that spans lines; after it, the line's rest.
_BROKEN_ROW = re.compile(
    r"""^((?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+(?<![^\n,;\t])"[^"]{1,500}+")(?![^\n,;\t])(.*)""", re.M
)
_BLANK = re.compile(r"""[\s,;|"]*""")


def split_lines(text: str) -> list[str]:
    """Return a line a row. A quoted cell's later lines join its first, and leave blank ones."""

    def join(cell: re.Match[str]) -> str:
        return cell[1].replace("\n", " ") + cell[2] + "\n" * cell[1].count("\n")

    return (_BROKEN_ROW.sub(join, text) if '"' in text else text).split("\n")


def is_blank(line: str) -> bool:
    """Whether the line holds no cell."""
    return bool(_BLANK.fullmatch(line))


def is_comment(line: str) -> bool:
    """Whether the line starts with #, % or //."""
    return bool(_COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, trimmed and without their quotes."""
    if '"' not in line:
        cells = line.split(None if delimiter == SPACE else delimiter)
    else:
        line = " ".join(line.split()) if delimiter == SPACE else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def usual_width(rows: list[list[str]]) -> int:
    """Return the commonest number of cells; of two as common, that of the later rows."""
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def find_delimiter(lines: list[str]) -> str:
    """Choose the delimiter from a sample of lines. A single column gets a tab."""
    shares = {}
    for delimiter in _DELIMITERS:
        rows = [split(line, delimiter) for line in lines]
        if usual_width(rows) > 1:
            cells = [cell for row in rows[len(rows) // 2 :] for cell in row]
            shares[delimiter] = sum(map(is_number, cells)) / len(cells)
    first = next(iter(shares), "\t")
    # Commas may be decimal ones, in `1,5 2,5` or in a single column under a heading.
    if first == "," and shares.get(SPACE, 0) > shares[","]:
        return SPACE
    if first == "," and all(map(is_number, lines[len(lines) // 2 :])):
        headings = [line for line in lines if not is_number(line)]
        return "\t" if headings and "," not in headings[-1] else ","
    return first


def find_first_row(rows: list[list[str]]) -> int:
    """Return the index of the first row that has numbers where the later rows do."""
    width = usual_width(rows)
    body = [row + [""] * width for row in rows[len(rows) // 2 :]]
    numeric = [
        column
        for column in range(width)
        if sum(is_number(row[column]) for row in body)
        > sum(not is_number(row[column]) and not is_missing(row[column]) for row in body)
    ]
    for index, row in enumerate(rows):
        cells = [row[column] for column in numeric if column < len(row)]
        given = [cell for cell in cells if not is_missing(cell)]
        # A row with cells missing is data, unless it is too short to be: then it is a title.
        fits = len(row) >= width or len(given) > len(numeric) / 2
        if fits and _are_values(given) and not _numbers_columns(rows, index):
            while index and _lacks_only_numbers(rows[index - 1], numeric, width):
                index -= 1
            return index
    return len(rows)


def _are_values(cells: list[str]) -> bool:
    """Whether these are numbers, allowing for a typo. Among words, whole numbers are names."""
    numbers = [cell for cell in cells if is_number(cell)]
    if len(numbers) == len(cells):
        return bool(cells)
    return len(numbers) >= len(cells) / 2 and not all(map(str.isdigit, numbers))


def _lacks_only_numbers(row: list[str], numeric: list[int], width: int) -> bool:
    """Whether the row spells out that its numbers are missing, as a padded title does not."""
    return len(row) == width and all(row[c].strip("-") and is_missing(row[c]) for c in numeric)


def _numbers_columns(rows: list[list[str]], index: int) -> bool:
    """Whether the row is a header that only counts the columns, as pandas writes by default."""
    cells = rows[index][1:] if rows[index][0] == "" else rows[index]
    counts = any(cells == [str(n) for n in range(k, k + len(cells))] for k in (0, 1))
    named = index > 0 and len(rows[index - 1]) == len(rows[index]) and all(rows[index - 1])
    later = [cell for row in rows[index + 1 : index + 3] for cell in row]
    return counts and not named and not all(re.fullmatch(r"\d{1,2}", cell) for cell in later)


def find_header(above: list[str], delimiter: str, width: int) -> list[str]:
    """Return the columns' names from the lines above the first row; empty where there is none."""
    plain = [split(line, delimiter) for line in above if not is_comment(line)]
    if len(plain) > 1 and len(plain[-1]) == len(plain[-2]) and _holds_units(plain[-1]):
        return list(map(_with_unit, plain[-2], plain[-1]))
    # NumPy and MATLAB users write the header as a comment.
    noted = [split(_COMMENT.sub("", line, 1), delimiter) for line in above[-1:] if width > 1]
    for row in plain[-1:] + [row for row in noted if len(row) == width]:
        if sum(map(bool, row)) > (width - 1) / 2 + (width > 2) / 2:
            # R leaves out the heading of its row names.
            return ["", *row] if len(row) == width - 1 and all(row) else row
    return []


def _with_unit(name: str, cell: str) -> str:
    unit = cell.strip("()[]-")
    repeated = name.endswith((f"({unit})", f"[{unit}]", f"_{unit}"))
    return f"{name} ({unit})" if unit and not repeated else name


def _holds_units(row: list[str]) -> bool:
    if any(unit_in_uv(cell) for cell in row):
        return all(len(cell) <= 12 for cell in row)
    return all(cell.strip("()[]") in _OTHER_UNITS for cell in row)
