"""The pulse table: BIDS events, one row a pulse or sham marker."""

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
    """Seconds; 0 for a sham."""
    trial_type: str
    """The condition, such as `trough`, `phase_20`, `random` or `sham_trough`."""
    sample: int
    """The device sample at which the edge was scheduled."""
    sham: bool = False
    position: int = 0
    """Within the burst, from 0."""
    target_deg: float
    """The phase that the burst's first pulse aimed at."""
    amplitude_uv: float | None = None
    lead_ms: float = 0.0
    """The target phase is due this long after `onset`."""
    confirmed: float | None = None
    """Seconds from the first sample to the stimulator's answer, where one came."""
    format: Annotated[int, Field(le=1)] = 1
    """The version of this table."""


HEADER = "\t".join(field.name for field in fields(Event)) + "\n"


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
