"""Carry the pulse log's times over to another amplifier's clock, through the pulses it marked."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io import BaseRaw
from numpy.lib.stride_tricks import sliding_window_view

from kfgen.errors import InputError
from kfgen.reading import list_names
from kfgen.support import Array

_RUN = 5
"""Consecutive pulses whose spacing must be found among the markers."""
_ANCHORS = 12
_CANDIDATES = 5
# A converter on its internal oscillator can be 2% off.
_MOST_DRIFT = 0.03
_SLACK_S = 0.002
_LEAST_MATCHED = 0.8


@dataclass(frozen=True)
class Clock:
    """Recording time = offset_s + (1 + drift_ppm / 1e6) × log time."""

    offset_s: float
    drift_ppm: float
    matched: int
    residual_ms: float
    """The RMS distance of the matched markers from that line."""

    def convert(self, log_s: Array) -> Array:
        return self.offset_s + (1 + self.drift_ppm / 1e6) * log_s


def marker_times(raw: BaseRaw, label: str) -> Array:
    """Return the seconds at which an annotation, or a trigger channel's rising edges, occur."""

    def key(text: str) -> str:
        return "".join(text.split()).casefold()

    notes = raw.annotations
    chosen = np.array([key(text) == key(label) for text in notes.description], bool)
    if chosen.any():
        return np.asarray(notes.onset[chosen] - raw.first_time)
    for index, name in enumerate(raw.ch_names):
        if key(name) == key(label):
            values = np.nan_to_num(raw.get_data([index], verbose="error")[0])
            # A TTL line may idle high or low, and may have been sampled as a voltage.
            away = np.abs(values - np.median(values))
            edges = np.flatnonzero(np.diff((away > away.max() / 2).astype(int)) > 0) + 1
            # The edge fell somewhere in the period before the sample that shows it.
            return (edges - 0.5) / raw.info["sfreq"]
    triggers = [raw.ch_names[index] for index in mne.pick_types(raw.info, stim=True)]
    known = [*triggers, *sorted(set(map(str, notes.description)))]
    raise InputError(
        f"--sync {label!r} is neither an annotation nor a channel of the recording. "
        f"Its markers are: {list_names(known) or 'none'}."
    )


def match_clocks(choices: list[Array], markers_s: Array, sfreq: float) -> Clock:
    """Find the line that puts most pulses on markers. `choices` are what may have been marked."""
    slack_s = _SLACK_S + 1 / sfreq
    found = [
        clock
        for log_s in choices
        for seed in _seeds(log_s, markers_s, slack_s)
        if (clock := _grow(log_s, markers_s, seed, slack_s))
        and clock.matched >= max(_RUN, _LEAST_MATCHED * min(len(log_s), len(markers_s)))
    ]
    if not found:
        raise InputError(
            f"the recording's {len(markers_s)} markers do not have the spacing of the log's pulses "
            f"(at least {_RUN} in a row are needed). Check --sync, and that the log and the "
            "recording are of the same run."
        )
    best = max(found, key=lambda clock: clock.matched)
    middle_s = np.median(choices[0], keepdims=True)
    for other in found:
        apart_s = abs(other.convert(middle_s) - best.convert(middle_s))[0]
        if other.matched == best.matched and apart_s > 10 * slack_s:
            raise InputError(
                "the pulses are so evenly spaced that the markers fit them in several ways. "
                "Use a recording that holds a marker for every pulse of the log."
            )
    return best


def _seeds(log_s: Array, markers_s: Array, slack_s: float) -> list[tuple[Array, Array]]:
    """Return runs of pulses, each with a run of markers that has the same spacing."""
    if min(len(log_s), len(markers_s)) < _RUN:
        return []
    runs, seeds = sliding_window_view(markers_s, _RUN), []
    for start in np.unique(np.linspace(0, len(log_s) - _RUN, _ANCHORS).astype(int)):
        pulses = log_s[start : start + _RUN]
        slope = np.ptp(runs, axis=1) / np.ptp(pulses)
        miss_s = np.ptp(runs - np.outer(slope, pulses), axis=1)
        alike = np.flatnonzero((miss_s < 2 * slack_s) & (np.abs(slope - 1) < _MOST_DRIFT))
        # Where many runs fit, those at the same place in the sequence are the likeliest.
        alike = alike[np.argsort(np.abs(alike - start))[:_CANDIDATES]]
        seeds += [(pulses, runs[index]) for index in alike]
    return seeds


def _grow(
    log_s: Array, markers_s: Array, seed: tuple[Array, Array], slack_s: float
) -> Clock | None:
    """Extend a short match outwards, refitting the line each time its reach doubles."""
    ours, theirs = seed
    centre_s, reach_s = ours.mean(), np.ptp(ours) / 2
    while reach_s < 2 * np.ptp(log_s):
        reach_s *= 2
        near = log_s[np.abs(log_s - centre_s) <= reach_s]
        expected = np.polyval(np.polyfit(ours, theirs, 1), near)
        closest = markers_s[nearest(markers_s, expected)]
        hit = np.abs(closest - expected) < 2 * slack_s
        if hit.sum() < _RUN:
            return None
        ours, theirs = near[hit], closest[hit]
    slope, offset_s = np.polyfit(ours, theirs, 1)
    residual_s = np.std(theirs - slope * ours)
    return Clock(float(offset_s), float(1e6 * (slope - 1)), len(ours), float(1e3 * residual_s))


def nearest(ascending: Array, values: Array) -> Array:
    """Return the index of the closest of `ascending` to each value."""
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, values)
