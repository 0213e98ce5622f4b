"""The phase against which a tracker is scored, and the times at which it can be trusted."""

import numpy as np
from scipy import ndimage

from kfgen.signals import Signal, phase_at, reference_signal
from kfgen.support import Array
from kfgen.tracker import Settings, Tracker

_MARGIN_CYCLES = 2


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
