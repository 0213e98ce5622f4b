"""The phase against which a tracker is scored, and the times at which it can be trusted."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from mne.io import BaseRaw
from scipy import ndimage

from kfgen.errors import InputError
from kfgen.reading import extract_signal, match_channel
from kfgen.signals import Signal, phase_at, reference_signal
from kfgen.support import Array, caught_warnings
from kfgen.tracker import Settings, Tracker

_MARGIN_CYCLES = 2
_WINDOW_SAMPLES = 500_000
_OVERLAP_CYCLES = 40


class ReferencePhase:
    def __init__(self, signal: Signal, settings: Settings, lead_ms: float, peak_hz: float) -> None:
        self._sfreq, self._lead_s = signal.sfreq, lead_ms / 1000
        self._analytic = reference_signal(
            signal.uv, signal.sfreq, settings.band_hz, settings.reference, peak_hz
        )
        margin = round(_MARGIN_CYCLES * signal.sfreq / np.mean(settings.band_hz))
        self._good = ndimage.minimum_filter1d(signal.good, 2 * margin + 1, mode="constant")

    @classmethod
    def of(cls, tracker: Tracker, signal: Signal) -> "ReferencePhase":
        return cls(signal, tracker.settings, tracker.device.lead_ms, tracker.rhythm.freq_hz)

    def phase(self, time_s: Array) -> Array:
        """In radians, a lead after each time."""
        return phase_at(self._analytic, self._sfreq, time_s + self._lead_s)

    def known(self, time_s: Array) -> Array:
        """False near the recording's ends and its bad stretches."""
        at = np.rint((time_s + self._lead_s) * self._sfreq).astype(int)
        return self._good[np.minimum(at, len(self._good) - 1)]


class RecordingReference:
    """The same for a recording of any length, of which it holds only two windows at a time."""

    def __init__(self, tracker: Tracker, raw: BaseRaw) -> None:
        self._tracker, self._raw, self._sfreq = tracker, raw, raw.info["sfreq"]
        channels = tuple(match_channel(name, raw.ch_names) for name in tracker.spatial.channels)
        self._spatial = replace(tracker.spatial, channels=channels)
        self._size = math.ceil(raw.n_times / math.ceil(raw.n_times / _WINDOW_SAMPLES))
        self._overlap = round(_OVERLAP_CYCLES * self._sfreq / np.mean(tracker.settings.band_hz))
        self._window = lru_cache(2)(self._extract)
        self.problem: str | None = None
        """Why a window could not be scored, if any could not."""

    def phase(self, time_s: Array) -> Array:
        """In radians, a lead after each time, and NaN where it is not known."""
        last = (self._raw.n_times - 1) // self._size
        windows = np.minimum((time_s * self._sfreq // self._size).astype(int), last)
        phase = np.full(len(time_s), np.nan)
        for index in np.unique(windows).tolist():
            start_s, truth = self._window(index)
            if truth:
                within_s = time_s[windows == index] - start_s
                known = truth.known(within_s)
                phase[windows == index] = np.where(known, truth.phase(within_s), np.nan)
        return phase

    def _extract(self, index: int) -> tuple[float, ReferencePhase | None]:
        start = max(0, index * self._size - self._overlap)
        span = range(start, min(self._raw.n_times, (index + 1) * self._size + self._overlap))
        try:
            # The summary counts what is left out, so each window need not say so.
            with caught_warnings():
                signal = extract_signal(self._raw, self._spatial, span)
        except InputError as error:
            self.problem = str(error)
            return 0, None
        return start / self._sfreq, ReferencePhase.of(self._tracker, signal)
