"""Tell signal columns from counters, clocks, markers and sensors, by name and by content."""

import logging
import re
from enum import StrEnum

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.channels.names import is_auxiliary, is_electrode, is_marker, is_muscle
from kfgen.reading.formats.timebase import counter_step
from kfgen.reading.tables.table import split_unit
from kfgen.support import Array

_log = logging.getLogger(__name__)

_CLOCK = re.compile(r"t|[mu]?s|secs?|(milli|micro)?seconds?|(.*[\s_.])?(unix|lsl)?time.*", re.I)
_COUNTER = re.compile(r".*(counter|index|idx)|(sample|packet|package)s?[\s_]*(n\w*|#|id)?|n", re.I)
_PREFIXED = re.compile(r"(eeg|exg|raw)", re.I)
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "micros", "microseconds"], 1e-6),
    "ns": 1e-9,
}
_SAMPLE_ROWS = 100_000


class Role(StrEnum):
    SIGNAL = "signal"
    MUSCLE = "muscle"
    COUNTER = "counter"
    CLOCK = "time"
    MARKER = "marker"
    OTHER = "aux"


def find_roles(headings: list[str], values: Array) -> list[Role]:
    """Give each column its role. A heading is empty where the file has none."""
    names = [split_unit(heading)[0] for heading in headings]
    roles = [_role(name, row) for name, row in zip(names, values, strict=True)]
    # Headsets log band powers and contact quality too, and set the EEG apart by a prefix.
    prefixed = [bool(_PREFIXED.match(name)) for name in names]
    set_apart = any(p and role is Role.SIGNAL for p, role in zip(prefixed, roles, strict=True))
    axes = {"x", "y", "z"} <= {name.lower() for name in names}
    for column, name in enumerate(names):
        foreign = set_apart and not prefixed[column] and not is_electrode(name)
        if roles[column] is Role.SIGNAL and (foreign or (axes and name.lower() in ("x", "y", "z"))):
            roles[column] = Role.OTHER
    for column in range(len(names) - 2):
        three = slice(column, column + 3)
        unnamed = not any(names[three]) and roles[three] == [Role.SIGNAL] * 3
        if unnamed and _feels_gravity(values[three, :_SAMPLE_ROWS]):
            roles[three] = [Role.OTHER] * 3
    return roles


def _feels_gravity(axes: Array) -> bool:
    """Whether three columns are an accelerometer's: a vector of steady length, in g or m/s²."""
    length = np.linalg.norm(axes, axis=0)
    return any(np.mean(np.abs(length / gravity - 1) < 0.1) > 0.8 for gravity in (1, 9.81))


def keeps_time(heading: str) -> bool:
    """Whether the heading is that of a clock or a sample counter."""
    name = split_unit(heading)[0]
    return bool(_CLOCK.fullmatch(name) or _COUNTER.fullmatch(name))


def _role(name: str, values: Array) -> Role:
    known = values[np.isfinite(values)]
    if is_electrode(name):
        return Role.SIGNAL
    if is_marker(name):
        return Role.MARKER
    if is_muscle(name):
        return Role.MUSCLE
    if _CLOCK.fullmatch(name) and _rises(known):
        return Role.CLOCK
    if counter_step(values[:_SAMPLE_ROWS]):
        return Role.COUNTER
    if counter_step(-values[:_SAMPLE_ROWS]) or (_CLOCK.fullmatch(name) and _rises(-known)):
        raise InputError("its rows run backwards in time. Sort them with the earliest first.")
    if is_auxiliary(name) or _COUNTER.fullmatch(name) or not len(known):
        return Role.OTHER
    # A marker rests at a whole number for long; a signal changes at almost every sample.
    changes = np.count_nonzero(np.diff(known))
    if 0 < changes < 0.05 * len(known) and _are_codes(known):
        return Role.MARKER
    steady = _rises(known) and np.corrcoef(known, np.arange(len(known)))[0, 1] > 0.9
    return Role.CLOCK if steady and len(known) > 4 else Role.SIGNAL


def _rises(values: Array) -> bool:
    steps = np.diff(values)
    return bool(np.any(steps > 0) and np.mean(steps < 0) < 0.02)


def _are_codes(values: Array) -> bool:
    return bool(
        np.array_equal(values, np.rint(values)) and 0 <= values.min() <= values.max() < 2**16
    )


def clock_in_seconds(heading: str, values: Array, sfreq: float | None) -> Array | None:
    """Return a time column in seconds, or None where its unit cannot be told."""
    known = np.isfinite(values)
    values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    stride = max(len(values) // 8, 1)
    step = np.median(values[stride:] - values[:-stride]) / stride
    if stated := _SECONDS.get((split_unit(heading)[1] or heading).lower()):
        return (values - values[0]) * stated
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        since_1970 = 9e8 < values[0] * unit < 4e9
        if since_1970 or (sfreq and 0.5 < step * unit * sfreq < 2 and step != 1):
            return (values - values[0]) * unit
    if 0 < step < 0.025:
        return values - values[0]
    # A step of one could as well count samples as milliseconds.
    if sfreq is None and 0.025 <= step < 25 and step != 1:
        _log.warning("the time column states no unit; by its step it is ms. If not, give --sfreq.")
        return (values - values[0]) * 1e-3
    return None
