"""Neuroelectrics .easy: EEG in nV, other sensors, a marker and Unix milliseconds, unnamed."""

import re
from dataclasses import replace
from pathlib import Path

from kfgen.errors import InputError
from kfgen.reading.formats.columns import Columns
from kfgen.reading.formats.companions import find_beside
from kfgen.reading.formats.delimited import read_delimited
from kfgen.reading.formats.roles import Role
from kfgen.reading.tables.text import read_text

_CAPS = (32, 20, 8)
# Three axes of an accelerometer and one external input may follow the EEG.
_MOST_OTHERS = 4


def read_easy(path: Path) -> Columns:
    """Take the electrodes' names from the .info file, where there is one."""
    columns, info = read_delimited(path), find_beside(path, path.stem + ".info")
    text = read_text(info, legacy="cp1252") if info else ""
    names = re.findall(r"(?m)^\s*Channel \d+:\s*(\S+)", text)
    room = len(columns.values) - 2
    if room < max(len(names), 1):
        raise InputError("it has too few columns for its channels, marker and time. Copy it again.")
    count = len(names) or next((n for n in _CAPS if 0 <= room - n <= _MOST_OTHERS), room)
    rate = re.search(r"EEG sampling rate:\s*(\d+)", text)
    return replace(
        columns,
        names=[*names, *[""] * (room - len(names)), "marker", "time (ms)"],
        roles=[*[Role.SIGNAL] * count, *[Role.OTHER] * (room - count), Role.MARKER, Role.CLOCK],
        sfreq=float(rate[1]) if rate else None,
        unit_uv=1e-3,
    )
