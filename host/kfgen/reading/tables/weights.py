"""Spatial weights from a table of channel and weight."""

import math
import os

from kfgen.errors import InputError
from kfgen.reading.channels.names import is_electrode
from kfgen.reading.tables.layout import is_comment, split
from kfgen.reading.tables.numbers import is_missing, is_number
from kfgen.reading.tables.table import Table, read_table

_FORM = "Give one row a channel, with its name and its weight, such as `C3,1` and `FC1,-0.25`"


def read_weights(path: str | os.PathLike[str]) -> dict[str, float]:
    """Return each channel's weight, in the file's order."""
    table = read_table(path)
    if len(table.lines) == 1 and table.width > 1 and _runs_across(table):
        names, values = table.header, table.numbers(range(table.width))[:, 0]
        rows = [0] * table.width
    else:
        name_column, weight_column = _columns(table)
        _check_notes(table, name_column)
        names, values = table.texts(name_column), table.numbers([weight_column])[0]
        rows = list(range(len(names)))
    weights: dict[str, float] = {}
    for row, name, value in zip(rows, names, values, strict=True):
        name = name.removeprefix("'")  # as spreadsheets and `fit` mark a cell as text
        if not name or not math.isfinite(value):
            raise table.error(row, f"a channel's name or weight is missing. {_FORM}")
        if name in weights:
            raise table.error(row, f"channel {name!r} is listed twice. Keep one of the rows")
        weights[name] = float(value)
    if not any(weights.values()):
        raise InputError(f"every weight in {table.path} is zero. {_FORM}.")
    return weights


def _runs_across(table: Table) -> bool:
    """Whether the names are the header and the weights the only row."""
    named = table.header and table.find("weight", "weights") is None
    return bool(named) and all(map(is_number, next(table.rows())))


def _columns(table: Table) -> tuple[int, int]:
    names = table.find("channel", "channels", "electrode", "ch_name", "name", "label")
    weights = table.find("weight", "weights", "coefficient", "w")
    if names is not None and weights is not None:
        return names, weights
    filled = [c for c in range(table.width) if not all(map(is_missing, table.texts(c)))]
    if len(filled) != 2:
        raise InputError(
            f"{table.path} has {len(filled)} column(s), and no header that names a `channel` and "
            f"a `weight` column. {_FORM}."
        )
    first, second = filled
    return (first, second) if any(map(is_number, table.texts(second))) else (second, first)


def _check_notes(table: Table, name_column: int) -> None:
    """A mistyped first row looks like a header, and its channel would silently drop out."""
    for line in table.notes:
        cells = split(line, table.delimiter)
        words = line.replace(",", " ").replace(";", " ").split()
        named = name_column < len(cells) and is_electrode(cells[name_column])
        alike = len(words) == 2 and is_electrode(words[0]) and is_number(words[1])
        if not is_comment(line) and (named or alike):
            raise InputError(f"{table.path}: cannot read a weight in {line[:40]!r}. {_FORM}.")
