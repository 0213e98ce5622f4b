"""The pulse table: BIDS events, one row a pulse, sham or time-out."""

import logging
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from kfgen.reading import read_table
from kfgen.support import write_text

_log = logging.getLogger(__name__)

_ABSENT = "n/a"
_DECIMALS = {"onset": 7, "duration": 7, "confirmed": 7}


@dataclass(frozen=True, kw_only=True)
class Event:
    """One row. Later releases may add columns; none changes its meaning."""

    onset: float
    """Seconds from the first sample to the edge, as the core scheduled it."""
    duration: float
    """Seconds; 0 where there was no pulse."""
    trial_type: str
    """The condition, such as `trough`, `phase_20`, `random` or `sham_trough`."""
    sample: int
    """The device sample at which the edge was scheduled."""
    sham: bool = False
    """No pulse was given: a sham, or a trial that timed out."""
    position: int = 0
    """Within the trial, from 0."""
    target_deg: float
    """The phase that the trial aimed at."""
    amplitude_uv: float | None = None
    lead_ms: float = 0.0
    """The target phase is due this long after the `onset` of the pulse whose `at_ms` is 0."""
    confirmed: float | None = None
    """Seconds from the first sample to the stimulator's answer, where one came."""
    expected_error_deg: float | None = None
    """The circular SD of the phase error that the calibration leads one to expect."""
    output: int = 1
    """From 1; 0 where there was no pulse."""
    marker: int | None = None
    """The condition's code; 0 where none was sent."""
    timed_out: bool = False
    """The trial's state did not come in time, and the trial was put back."""
    at_ms: float | None = None
    """The pulse's place in its pattern: 0 is on the phase."""
    format: Annotated[int, Field(le=1)] = 1
    """The version of this table."""


HEADER = "\t".join(field.name for field in fields(Event)) + "\n"


def trial_events(events: Iterable[Event]) -> list[Event]:
    """One row for each trial that took place: its pulse on the phase, or the sham."""
    trials, found = [], False
    for event in events:
        found = found and event.position > 0
        on_phase = event.position == 0 if event.at_ms is None else event.at_ms == 0
        if on_phase and not found and not event.timed_out:
            trials.append(event)
            found = True
    return trials


def _cell(name: str, value: Any) -> str:
    if value is None:
        return _ABSENT
    if isinstance(value, float):
        return f"{value:.{_DECIMALS.get(name, 3)}f}"
    return str(int(value) if isinstance(value, bool) else value)


def format_event(event: Event) -> str:
    """One line, to follow `HEADER`."""
    return "\t".join(_cell(name, value) for name, value in vars(event).items()) + "\n"


def write_events(path: Path, events: Iterable[Event]) -> None:
    write_text(path, HEADER + "".join(map(format_event, events)))


def read_events(path: str | os.PathLike[str]) -> list[Event]:
    """Read a table that kfgen wrote, also after a spreadsheet has saved it again."""
    table, adapter, events = read_table(path), TypeAdapter(Event), []
    found = {field.name: table.find(field.name) for field in fields(Event)}
    columns = {name: column for name, column in found.items() if column is not None}
    numeric = [name for name in columns if name != "trial_type"]
    numbers = table.numbers([columns[name] for name in numeric]).T.tolist()
    for index, (cells, values) in enumerate(zip(table.rows(), numbers, strict=True)):
        if 0 < index == len(numbers) - 1 and "format" in columns and not cells[columns["format"]]:
            _log.warning("%s ends in a row that was cut short, which is left out", path)
            break
        row = {name: cells[column] for name, column in columns.items() if name not in numeric}
        row |= {name: v for name, v in zip(numeric, values, strict=True) if not math.isnan(v)}
        try:
            events.append(adapter.validate_python(row))
        except ValidationError as error:
            problem = error.errors()[0]
            raise table.error(
                index,
                f"column {problem['loc'][0]!r}: {problem['msg'].lower()}. Give a table that this "
                "version of `kfgen simulate --events` or `kfgen device` wrote",
            ) from error
    return events


def journal_of(table: Path) -> Path:
    """The file beside a device's pulse table that holds all that the device reported."""
    return table.with_name(f"{table.name}.jsonl")
