"""Tables with a row a trial, of responses and coil positions, lined up with the pulse log."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgen.analysis.log import Log
from kfgen.analysis.spacing import nearest
from kfgen.errors import InputError
from kfgen.reading import Table, is_missing, is_number, list_names, read_table, split_unit
from kfgen.simulation import Event
from kfgen.support import Array

_log = logging.getLogger(__name__)

_KEYS = ("onset", "pulse", "trial")
_SEARCH_S = 0.05
_MILLIMETRES = {"": 1.0, "mm": 1.0, "cm": 10.0, "m": 1000.0}
# A motor map spans centimetres, so outside this range the unit is wrong.
_SPAN_MM = (8, 400)


@dataclass(frozen=True)
class Trials:
    """A table, and for each trial of the log the index of its row, or -1."""

    table: Table
    rows: Array

    def column(self, index: int) -> Array:
        """Return one value for each trial; NaN where the table has none."""
        values = self.table.numbers([index])[0]
        for row in np.flatnonzero(np.isinf(values)):
            heading = self.table.header[index] if self.table.header else "the response"
            raise self.table.error(
                int(row), f"{heading!r} is infinite. Correct it, or write n/a to leave it out"
            )
        return np.where(self.rows < 0, np.nan, values[self.rows])


def read_trials(path: str | os.PathLike[str], log: Log) -> Trials:
    """Match rows by an `onset` column, else by a `pulse` or `trial` number, else in order."""
    table = read_table(path)
    onset, number = table.find("onset"), table.find("pulse", "trial")
    if onset is not None and not log.restarts:  # an onset does not say which run it is of
        rows = _by_onset(table, onset, log)
    elif number is not None:
        rows = _by_number(table, number, log)
    else:
        rows = _in_order(table, len(table.lines), log)
    repeats = np.setdiff1d(np.arange(len(rows)), np.unique(rows, return_index=True)[1])
    if len(repeats):
        raise table.error(repeats[0], "an earlier row is of the same pulse. Keep one of them")
    row_of = np.full(len(log.rows), -1)
    row_of[rows] = np.arange(len(rows))
    return Trials(table, row_of[log.test])


def _by_onset(table: Table, column: int, log: Log) -> Array:
    unit_s = 1e-3 if split_unit(table.header[column])[1].lower() == "ms" else 1.0
    given, logged = table.numbers([column])[0] * unit_s, log.column("onset")
    rising = np.argsort(logged, kind="stable")
    rows = rising[nearest(logged[rising], given)]
    for row in np.flatnonzero(~(np.abs(logged[rows] - given) <= _SEARCH_S)):
        raise table.error(
            int(row),
            f"the log has no pulse within {1e3 * _SEARCH_S:g} ms of {given[row]:g} s. Onsets must "
            "be on the log's clock; without that column, rows are matched in order",
        )
    # A rounded time may lie nearer to the conditioning pulse than to the test pulse.
    for pulses, test in zip(log.trials, log.test, strict=True):
        ours = np.flatnonzero(np.isin(rows, pulses))
        if len(ours) == 1 and abs(given[ours[0]] - logged[test]) <= _SEARCH_S:
            rows[ours] = test
    return rows


def _by_number(table: Table, column: int, log: Log) -> Array:
    """The last number settles what was counted, as the number of rows otherwise does."""
    numbers = table.numbers([column])[0]
    for row in np.flatnonzero(~((numbers >= 0) & (numbers == np.rint(numbers)) & (numbers < 1e9))):
        raise table.error(int(row), f"{table.header[column]!r} must be a whole number. Correct it")
    places = numbers.astype(int) - (numbers.min() > 0)
    return _in_order(table, places.max() + 1, log)[places]


def _in_order(table: Table, count: int, log: Log) -> Array:
    test = np.isin(np.arange(len(log.rows)), log.test)
    ways = {
        "real pulses": log.stimuli,
        "pulses and shams": log.delivered,
        "real trials": log.stimuli & test,
        "real and sham trials": test,
        "rows with the time-outs": np.ones(len(test), bool),
    }
    fitting = {tuple(np.flatnonzero(way)) for way in ways.values() if way.sum() == count}
    if len(fitting) != 1:
        counts = {int(way.sum()): name for name, way in reversed(ways.items())}
        logged = " or ".join(f"{number} {name}" for number, name in sorted(counts.items()))
        raise InputError(
            f"{table.path} has {count} trials and the log has {logged}, so they cannot be paired "
            "for certain. Give every trial a row, with n/a where it was rejected, or add an "
            "`onset` column with the log's times."
        )
    return np.array(fitting.pop())


def response_columns(trials: Trials, names: Sequence[str] | None) -> dict[str, Array]:
    """Return the named columns, or every column of numbers that is not a key or a position."""
    table = trials.table
    if names:
        chosen = [_named_column(table, name) for name in names]
    elif not table.header and table.width > 1:
        raise InputError(f"{table.path} has no header. Add a row that names each column.")
    else:
        # A table made by adding columns to the log still has the log's own.
        taken = {table.find(name) for name in (*_KEYS, "time", "run", *Event.__annotations__)}
        taken.update(_axes(table))
        chosen = [c for c in range(table.width) if c not in taken and _holds_responses(table, c)]
    if not chosen:
        raise InputError(f"{table.path} has no column of responses. Add one, such as `APB (uV)`.")
    headings = [table.header[column] if table.header else "response" for column in chosen]
    if len(set(headings)) < len(set(chosen)):
        raise InputError(f"{table.path} has two columns of the same name. Rename one.")
    return dict(zip(headings, map(trials.column, chosen), strict=True))


def _named_column(table: Table, name: str) -> int:
    column = table.find(name)
    if column is None:
        known = list_names(table.header) or "no header"
        raise InputError(f"{table.path} has no column {name!r}. It has: {known}.")
    return column


def _holds_responses(table: Table, column: int) -> bool:
    cells = [cell for cell in table.texts(column) if not is_missing(cell)]
    named = not table.header or table.header[column]
    return bool(named) and len(set(cells)) > 1 and sum(map(is_number, cells)) > len(cells) / 2


def _axes(table: Table) -> list[int | None]:
    return [table.find(a, f"coil {a}", f"pos {a}", f"loc. {a}") for a in "xyz"]


def coil_positions(trials: Trials) -> Array | None:
    """Return shape (trials, 2 or 3) in mm, or None where the table has no `x` and `y`."""
    table, axes = trials.table, _axes(trials.table)
    if None in axes[:2]:
        return None
    scaled = []
    for column in (axis for axis in axes if axis is not None):
        unit = split_unit(table.header[column])[1].lower()
        if unit not in _MILLIMETRES:
            raise InputError(
                f"{table.path}: the unit of {table.header[column]!r} must be mm, cm or m."
            )
        scaled.append(trials.column(column) * _MILLIMETRES[unit])
    positions = np.column_stack(scaled)
    known = positions[np.isfinite(positions).all(axis=1)]
    span_mm = np.ptp(known, axis=0).max() if len(known) else 0
    if not _SPAN_MM[0] <= span_mm <= _SPAN_MM[1]:
        _log.warning(
            "the coil positions span %.3g mm, so no map is drawn. If they are not in mm, put the "
            "unit in their headings, as in `x (cm)`.",
            span_mm,
        )
        return None
    return positions
