"""The pulse log as trials, and each trial's time in a recording."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mne.io import BaseRaw

from kfgen.analysis.clocks import Clock, match_clocks
from kfgen.errors import InputError
from kfgen.simulation import Event, read_events, trial_events
from kfgen.support import Array, File


@dataclass(frozen=True)
class Log:
    """A trial is a pulse, a pattern of pulses or a sham. A row that timed out is no trial."""

    rows: Sequence[Event]
    restarts: tuple[int, ...] = ()
    """The first row of each later run, in a session that was resumed. Its time starts afresh."""

    def column(self, name: str) -> Array:
        """Return one value for each row."""
        return np.array([getattr(row, name) for row in self.rows])

    def by_trial(self, name: str) -> Array:
        """Return one value for each trial: that of its test pulse."""
        return self.column(name)[self.test]

    @cached_property
    def delivered(self) -> Array:
        """Which rows are pulses or shams."""
        return ~self.column("timed_out").astype(bool)

    @cached_property
    def stimuli(self) -> Array:
        """Which rows are real pulses."""
        return self.delivered & ~self.column("sham").astype(bool)

    @cached_property
    def test(self) -> Array:
        """The row of each trial's test pulse, which is the one on the target phase."""
        tests = set(map(id, trial_events(self.rows)))
        return np.flatnonzero([id(row) in tests for row in self.rows])

    @cached_property
    def trials(self) -> list[Array]:
        """The rows of each trial."""
        number = np.cumsum(self.column("position") == 0)
        return [np.flatnonzero(number == number[row]) for row in self.test]

    @cached_property
    def real(self) -> Array:
        """Which trials are not shams."""
        return self.stimuli[self.test]

    @cached_property
    def single(self) -> Array:
        """Which trials are of a condition with one pulse. A pattern that was cut short is not."""
        labels, sizes = self.by_trial("trial_type"), np.array(list(map(len, self.trials)))
        return ~np.isin(labels, labels[sizes > 1])

    @cached_property
    def run(self) -> Array:
        """The run of each row, from 0."""
        return np.searchsorted(self.restarts, np.arange(len(self.rows)), "right")

    @cached_property
    def intervals_s(self) -> Array:
        """From the test pulse before to each trial's own. NaN for the first of a run."""
        first = np.diff(self.run[self.test], prepend=-1) > 0
        return np.where(first, np.nan, np.diff(self.by_trial("onset"), prepend=np.nan))

    @cached_property
    def patterns_ms(self) -> list[Array]:
        """The times of each trial's rows, from its test pulse."""
        onset_ms = 1e3 * self.column("onset")
        return [onset_ms[r] - onset_ms[t] for r, t in zip(self.trials, self.test, strict=True)]


def read_log(events: File | Sequence[Event]) -> Log:
    log = Log(read_events(events) if isinstance(events, str | os.PathLike) else list(events))
    if not len(log.test):
        raise InputError("the log has no pulses. Check that the device was armed.")
    if not all(np.isfinite(log.column(name)).all() for name in ("onset", "target_deg", "lead_ms")):
        raise InputError("the log has an onset, target or lead that is not finite. Correct it.")
    # Two outputs of one pattern may fire at the same moment.
    step_s = np.diff(log.column("onset")[log.delivered])
    if np.any(step_s < 0) or np.any(np.diff(log.by_trial("onset")) <= 0):
        raise InputError(
            "the log's onsets do not rise: it was sorted, or joins several runs. Give one run, in "
            "the order of its pulses, and any later ones with --resumed."
        )
    return log


def join_logs(logs: Sequence[Log]) -> Log:
    restarts = np.cumsum([len(log.rows) for log in logs[:-1]], dtype=int)
    return Log([row for log in logs for row in log.rows], tuple(restarts.tolist()))


def due_times(
    log: Log, raw: BaseRaw, sync: str | None, delay_ms: float
) -> tuple[Array, Clock | None]:
    """Return when each row's stimulus is due, in seconds of the recording. NaN is unknown."""
    if not abs(delay_ms) <= 1000:
        raise InputError(f"--delay-ms is {delay_ms:g}; use -1000 to 1000.")
    onset_s = log.column("onset")
    if sync is None:
        if delay_ms:
            raise InputError("--delay-ms needs --sync.")
        return onset_s + log.column("lead_ms") / 1e3, None
    # The other amplifier may have marked all pulses, or the first or the test pulse of each trial.
    rows = np.arange(len(onset_s))
    parts = [log.delivered, log.column("position") == 0, np.isin(rows, log.test)]
    marked = [a & b for a in parts for b in (log.stimuli, log.delivered)]
    # One code may stand for one condition, or for the shams.
    kinds, test = log.column("trial_type"), parts[2]
    marked += [test & ~log.stimuli, *(test & (kinds == kind) for kind in np.unique(kinds))]
    choices = [np.unique(onset_s[each]) for each in np.unique(marked, axis=0) if each.any()]
    clock = match_clocks(choices, onset_s[log.delivered], raw, sync)
    # The log's lead includes the device's own converter, which the other amplifier does not share.
    return clock.convert(onset_s) + delay_ms / 1e3, clock
