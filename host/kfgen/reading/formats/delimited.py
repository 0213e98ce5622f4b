"""Recordings saved as text: one row a sample, one column a channel."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.channels.names import is_auxiliary, is_electrode, is_muscle
from kfgen.reading.formats.boards import recognise_board
from kfgen.reading.formats.columns import Columns
from kfgen.reading.formats.roles import keeps_time
from kfgen.reading.limits import check_size
from kfgen.reading.tables.layout import SPACE, split
from kfgen.reading.tables.numbers import is_missing, is_number
from kfgen.reading.tables.table import Table, read_table
from kfgen.reading.units import unit_in_uv
from kfgen.support import Array

_log = logging.getLogger(__name__)

_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[\s_]*(?:rate|freq\w*)|sfreq|srate|fs)\b(?:\s*[(\[]hz[)\]])?"
    r"[\s=:,;\"]+(?:(?P<grouped>1?\d[ .,']\d{3})(?![\d.e]|\s*k)"
    r"|(?P<plain>\d+(?:[.,]\d+)?(?:e[-+]?\d)?)\s*(?P<kilo>k)?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\bunits?\b[\s=:,;\"]+(\w+)", re.IGNORECASE)
# A zero can be written as the moment from which Unix counts, in any time zone.
_ZERO = re.compile(r"0(?:[.,]0*)?|19(?:69|70)-.*|\d\d?:[03]0:00[.,]0+|")
_WALL_CLOCK = re.compile(r"\d:\d\d:\d\d|^1\d{9}|^1[.,]\d+[eE]\+?0?(?:9|12)$")
_SAMPLE_ROWS = 200


def read_delimited(path: Path) -> Columns:
    """Read CSV, TSV and the like, with or without a header."""
    table = _without_zero_row(_without_cut_row(read_table(path)))
    check_size(table.width, len(table.lines), loaded=True)
    sample = list(replace(table, lines=table.lines[:_SAMPLE_ROWS]).rows())
    cells = list(zip(*sample, strict=True))
    headings = table.header or [""] * table.width
    numeric = [c for c in range(table.width) if _holds_numbers(headings[c], cells[c])]
    _check_decimal_commas(table, cells)
    values = _parse(table, numeric)
    names = [headings[column] for column in numeric]
    clock_s = None
    if np.nanmax(values[:, :_SAMPLE_ROWS], initial=0) < 9e8:  # no column counts from 1970
        texts = (c for c in range(table.width) if c not in numeric and ":" in cells[c][0])
        clock_s = next((_parse_clock(table.texts(column)) for column in texts), None)
    if clock_s is not None:
        # Apps log an event as a row with a time and no samples.
        sampled = np.isfinite(values).any(axis=0)
        values, clock_s = values[:, sampled], clock_s[sampled]
    notes = "\n".join(table.notes)
    unit = _UNIT.search(notes)
    columns = Columns(
        values,
        names if table.header else None,
        sfreq=_stated_rate(notes),
        unit_uv=unit_in_uv(unit[1]) if unit else None,
        clock_s=clock_s,
    )
    return recognise_board(columns, table.notes)


def _stated_rate(notes: str) -> float | None:
    found = _RATE.search(notes)
    if not found:
        return None
    if found["grouped"]:  # no EEG is sampled under 20 Hz, so 1.000 is a thousand
        return float(re.sub(r"\D", "", found["grouped"]))
    return float(found["plain"].replace(",", ".")) * (1000 if found["kilo"] else 1)


def _without_cut_row(table: Table) -> Table:
    """Leave out a last row that a crash or a copy has cut short."""
    last = [split(line, table.delimiter) for line in table.lines[-2:]]
    stump = re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", last[-1][-1])
    if len(last[-1]) >= len(last[0]) and not stump:
        return table
    _log.warning("left out line %d of %s, which is incomplete", table.line_numbers[-1], table.path)
    return replace(table, lines=table.lines[:-1])


def _without_zero_row(table: Table) -> Table:
    """OpenBCI's GUI can start with a row of zeros, even in its columns of time. It is no sample."""
    rows = [split(line, table.delimiter) for line in table.lines[:2]]
    if rows[1:] and all(map(_ZERO.fullmatch, rows[0])) and any(map(_WALL_CLOCK.search, rows[1])):
        return replace(table, lines=table.lines[1:], line_numbers=table.line_numbers[1:])
    return table


def _holds_numbers(heading: str, cells: tuple[str, ...]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    numbers = sum(map(is_number, given))
    # A typo in a clock or a counter is reported, since without them lost samples go unseen.
    if is_auxiliary(heading) and not (keeps_time(heading) or is_muscle(heading)):
        return 0 < numbers == len(given)
    return is_electrode(heading) or numbers > 0 or (any(cells) and not given)


def _check_decimal_commas(table: Table, cells: list[tuple[str, ...]]) -> None:
    """Refuse `-12,53`, which is one column or two, unless a header or a counter settles it."""
    if table.header or table.delimiter != "," or table.width != 2:
        return
    whole, fraction = cells
    if all(map(str.isdigit, fraction)) and all(cell.lstrip("-").isdigit() for cell in whole):
        if np.all(np.diff(np.array(whole, float)) > 0):
            return
        raise table.error(
            0,
            f"{table.lines[0]!r} could be one number with a decimal comma, or two columns. Add a "
            "header row that names each column",
        )


def _parse(table: Table, numeric: list[int]) -> Array:
    """Return shape (columns, rows), by NumPy's parser where the table is regular enough for it."""
    if not numeric:
        raise InputError(f"{table.path} has no column of numbers. Check that it is a recording.")
    lines, delimiter, spelling = table.lines, table.delimiter, table.spelling
    counts = {len(line.split()) if delimiter == SPACE else line.count(delimiter) for line in lines}
    commas = "," in spelling.decimal and delimiter != ","
    if len(counts) == 1 and not spelling.thousands:
        try:
            return np.loadtxt(
                (line.replace(",", ".") for line in lines) if commas else lines,
                delimiter=None if delimiter == SPACE else delimiter,
                usecols=numeric,
                comments=None,
                quotechar='"',
                ndmin=2,
            ).T
        except ValueError:
            pass  # the slower parser reads more spellings, and names the line where it cannot
    if delimiter == SPACE and len(counts) > 1:
        row = next((n for n, line in enumerate(lines) if len(line.split()) < table.width), None)
        if row is not None:
            raise table.error(row, "a cell is missing, and spaces do not show which. Write NaN")
    return table.numbers(numeric)


def _parse_clock(cells: list[str]) -> Array | None:
    """Return seconds from times of day, with or without a date; None if they are not."""
    found = [re.search(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)", cell) for cell in cells]
    seconds = [
        3600 * int(f[1]) + 60 * int(f[2]) + float(f[3].replace(",", ".")) for f in found if f
    ]
    return np.unwrap(seconds, period=86_400) if len(seconds) == len(cells) else None
