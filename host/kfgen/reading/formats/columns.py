"""Turn bare columns of numbers into a recording."""

import logging
from dataclasses import dataclass, field

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.extras import attach_extras
from kfgen.reading.formats.roles import Role, clock_in_seconds, find_roles
from kfgen.reading.formats.scaling import settle_units, voltage_channels
from kfgen.reading.formats.timebase import build_timebase
from kfgen.reading.limits import check_rate, check_size
from kfgen.reading.markers.annotations import BOUNDARY
from kfgen.reading.tables.table import split_unit
from kfgen.reading.units import unit_in_uv
from kfgen.support import Array

_log = logging.getLogger(__name__)

_MNE_TYPES = {Role.SIGNAL: "eeg", Role.MUSCLE: "emg", Role.MARKER: "stim"}


@dataclass(frozen=True)
class Columns:
    """What a file holds and states. Whatever is None is worked out, or asked of the user."""

    values: Array
    """Shape (columns, rows)."""
    names: list[str] | None = None
    """Each may end in its unit."""
    roles: list[Role] | None = None
    sfreq: float | None = None
    unit_uv: float | None = None
    clock_s: Array | None = None
    """Each row's time, where it is not among the columns."""
    events: list[tuple[float, str]] = field(default_factory=list)
    """Time on `clock_s`, and text."""
    nominal: bool = False
    """Whether `sfreq` is only what a program announced, so that the clock is more to be trusted."""
    bads: list[str] = field(default_factory=list)
    reference: str = ""


def settle_rate(stated: float | None, given: float | None) -> float | None:
    """Return the file's rate or the user's; they must not differ."""
    if stated is not None:
        check_rate(stated)
        if given and abs(given / stated - 1) > 1e-3:
            raise InputError(
                f"the file states {stated:g} Hz, but --sfreq is {given:g}. Leave --sfreq out, "
                "or correct the file."
            )
    return stated or given


def build_raw(columns: Columns, sfreq: float | None, unit_uv: float | None) -> BaseRaw:
    """Assemble a recording in volts, with NaN for lost samples."""
    values = columns.values
    check_size(*values.shape, loaded=True)
    headings = columns.names or [""] * len(values)
    roles = columns.roles or find_roles(headings, values)
    if columns.clock_s is None:
        values = _without_repeats(values, roles)
    counter = values[roles.index(Role.COUNTER)] if Role.COUNTER in roles else None
    clock_s = columns.clock_s
    if clock_s is None and Role.CLOCK in roles:
        column = roles.index(Role.CLOCK)
        clock_s = clock_in_seconds(headings[column], values[column], sfreq or columns.sfreq)
    # With a clock to bear it out, the user's rate can correct the file's.
    timed = clock_s is not None and np.ptp(clock_s) > 0
    rate = settle_rate(None if sfreq and timed else columns.sfreq, sfreq)
    base = build_timebase(values.shape[1], rate, counter, clock_s, columns.nominal and not sfreq)
    check_rate(base.sfreq)
    check_size(len(values), base.index[-1] + 1, loaded=True)

    data = np.full((len(values), base.index[-1] + 1), np.nan)
    data[:, base.index] = values
    for row in np.flatnonzero(np.array(roles) == Role.MARKER):
        # Across lost samples a line keeps its state, so that the gap is not taken for an event.
        data[row] = np.repeat(np.nan_to_num(values[row]), np.diff(base.index, append=data.shape[1]))
    names, stated = _names_and_units(headings, roles, columns.unit_uv)
    info = mne.create_info(names, base.sfreq, [_MNE_TYPES.get(role, "misc") for role in roles])
    data *= np.array([1 if unit is None else unit * 1e-6 for unit in stated])[:, None]
    raw = mne.io.RawArray(data, info)
    raw.info["bads"] = [name for name in raw.ch_names if name in columns.bads]
    attach_extras(raw).reference = columns.reference
    by_name = dict(zip(raw.ch_names, stated, strict=True))
    settle_units(raw, {name: by_name[name] for name in voltage_channels(raw)}, unit_uv)

    raw.annotations.append(base.index[base.joins] / base.sfreq, 0, BOUNDARY)
    if clock_s is not None and columns.events:
        times, texts = zip(*columns.events, strict=True)
        at = base.place(np.array(times), clock_s)
        inside = np.isfinite(at)
        raw.annotations.append(at[inside] / base.sfreq, 0, np.array(texts)[inside])
    return raw


def _without_repeats(values: Array, roles: list[Role]) -> Array:
    """Drop rows that were written twice, where a counter or a fine clock proves it."""
    keepers = [row for row, r in zip(values, roles, strict=True) if r in (Role.COUNTER, Role.CLOCK)]
    if not any(np.mean(np.diff(row) != 0) > 0.98 for row in keepers):
        return values
    repeated = np.append(False, np.all(values[:, 1:] == values[:, :-1], axis=0))
    if not repeated.any():
        return values
    _log.warning("left out %d rows that repeat the row before them", repeated.sum())
    return values[:, ~repeated]


def _names_and_units(
    headings: list[str], roles: list[Role], common_uv: float | None
) -> tuple[list[str], list[float | None]]:
    """Take each voltage's unit out of its heading, and name the columns that have none."""
    names, units = [], []
    for column, (heading, role) in enumerate(zip(headings, roles, strict=True)):
        name, unit = split_unit(heading) if unit_in_uv(heading) is None else ("", heading)
        scale = unit_in_uv(unit)
        number = roles[: column + 1].count(role)
        fallback = f"ch{number}" if role is Role.SIGNAL else f"{role} {number}"
        names.append((name if scale else heading) or fallback)
        units.append(scale or (common_uv if role in (Role.SIGNAL, Role.MUSCLE) else None))
    return names, units
