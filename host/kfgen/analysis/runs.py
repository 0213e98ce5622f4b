"""A session that was resumed has a log for each run, and may have a recording for each."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.analysis.clocks import Clock
from kfgen.analysis.journal import Journal
from kfgen.analysis.log import Log, due_times
from kfgen.errors import InputError
from kfgen.simulation import Event
from kfgen.support import Array, File

_log = logging.getLogger(__name__)

Run = tuple[File | Sequence[Event], BaseRaw | None]
"""A log or its file, and its recording. None means that the one before went on."""


def check_runs(runs: Sequence[Run], journal: Journal) -> None:
    """Every run must count, and none twice."""
    files = [Path(log).resolve() for log, _ in runs if isinstance(log, str | os.PathLike)]
    if len(set(files)) < len(files):
        raise InputError("the same log is given twice. Give --resumed only the later logs.")
    if runs[0][1] is None and any(raw is not None for _, raw in runs):
        raise InputError("a resumed run has a recording and the first has none. Give its own too.")
    for later in journal.continued_in:
        if later.resolve() not in files:
            _log.warning("this session went on in %s. Add that log with --resumed.", later)


def place_runs(
    logs: Sequence[Log], raws: Sequence[BaseRaw | None], sync: str | None, delay_ms: float
) -> tuple[BaseRaw, Array, Clock | None]:
    """Join the recordings end to end, and return when each row of the logs is due in the whole."""
    recordings, due_s, clocks = list[BaseRaw](), [], []
    for log, raw in zip(logs, raws, strict=True):
        if raw is not None:
            recordings.append(raw)
        elif sync is None:
            raise InputError(
                "a resumed log counts time from its own start. Give its recording after it, or, "
                "if one recording holds all the runs, align them with --sync."
            )
        *earlier, own = recordings
        own_s, clock = due_times(log, own, sync, delay_ms)
        # A pulse beyond its own recording must not fall into another.
        if any(other is not None for other in raws[1:]):
            own_s[(own_s < 0) | (own_s > own.duration)] = np.nan
        due_s.append(own_s + sum(each.duration for each in earlier))
        clocks += [clock] if clock else []
    return _joined(recordings), np.concatenate(due_s), _pooled(clocks) if clocks else None


def _joined(recordings: list[BaseRaw]) -> BaseRaw:
    first, *later = recordings
    if not later:
        return first
    copies = [raw.copy() for raw in recordings]
    bads = sorted({name for raw in copies for name in raw.info["bads"]} & {*first.ch_names})
    try:
        for raw in copies:
            raw.info["bads"] = bads
        same_reader = len({(type(raw), raw.preload) for raw in copies}) == 1
        return mne.concatenate_raws(copies, None if same_reader else True, verbose="error")
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"the runs' recordings cannot be joined ({error}). They need the same channels, rate "
            "and scale. Otherwise analyse each run by itself."
        ) from error


def _pooled(clocks: list[Clock]) -> Clock:
    """The offset and the drift are the first run's."""
    return replace(
        clocks[0],
        matched=sum(clock.matched for clock in clocks),
        segments=sum(clock.segments for clock in clocks),
        unaligned=sum(clock.unaligned for clock in clocks),
        residual_ms=max(clock.residual_ms for clock in clocks),
    )
