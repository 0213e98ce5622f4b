"""The FFT forecaster of Mansouri et al. (2017), and Chen et al.'s (2013) AR as they ran it.

Both band-pass the window, from rest, with a tenth-order elliptic filter, and take off that filter's
phase at the dominant frequency.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import signal

from kfgen.comparison.peers.autoregression import forecast
from kfgen.comparison.peers.peer import Peer, Training
from kfgen.support import Array, Band

_BINS = 101
"""Across the band: 0.05 Hz for 8-13 Hz, as the paper's padding to 10,000 samples gives."""
_AR_SPAN_S = 0.1
"""Order 50 at 500 Hz."""


def elliptic(band: Band, sfreq: float) -> Array:
    return signal.ellip(5, 0.5, 40, band, "band", fs=sfreq, output="sos")


@dataclass(frozen=True)
class FftForecast:
    past_s: float
    ahead_s: float = 0.0
    """How far past the window's end the phase is forecast."""
    corrected: bool = True
    """Whether the filter's phase is taken off."""

    def window_s(self, band: Band) -> float:
        return self.past_s

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        sos = elliptic(band, sfreq)
        filtered = signal.sosfilt(sos, windows)
        freqs_hz = np.linspace(*band, _BINS)
        # Time counts back from the last sample, so a bin's angle is the phase there.
        time_s = np.arange(1 - windows.shape[1], 1) / sfreq
        spectra = filtered @ np.exp(-2j * np.pi * np.outer(time_s, freqs_hz))
        peak = np.argmax(np.abs(spectra), axis=1)
        turned = spectra[np.arange(len(peak)), peak] * np.exp(
            2j * np.pi * freqs_hz[peak] * self.ahead_s
        )
        shift = signal.sosfreqz(sos, freqs_hz, fs=sfreq)[1][peak] if self.corrected else 1
        return np.angle(self._continued(filtered, turned, sfreq, band) / shift)

    def describe(self, band: Band) -> str:
        return f"window {1000 * self.past_s:.0f} ms" + ("" if self.corrected else ", uncorrected")

    def _continued(self, filtered: Array, sinusoid: Array, sfreq: float, band: Band) -> Array:
        """The filtered signal's analytic value at the moment of the forecast."""
        return sinusoid


@dataclass(frozen=True)
class ArForecast(FftForecast):
    def _continued(self, filtered: Array, sinusoid: Array, sfreq: float, band: Band) -> Array:
        ahead = round(self.ahead_s * sfreq)
        # Three more cycles keep the Hilbert transform's own edge away from the answer.
        margin = round(3 * sfreq / np.mean(band))
        extended = forecast(filtered, max(4, round(_AR_SPAN_S * sfreq)), ahead + margin)
        return signal.hilbert(extended)[:, -1 - margin]


def _past_windows_s(band: Band) -> Array:
    """The windows searched: 50-1000 ms at 8-13 Hz, longer as a narrower filter settles slower."""
    lengths = np.geomspace(0.25, 5, 16) / (band[1] - band[0])
    return np.unique(np.maximum(lengths, 0.5 / np.mean(band)))


def _tune(forecaster: type[FftForecast], training: Training) -> Peer:
    # In a short window the filter has not settled, and its steady phase is the wrong correction.
    grid = product(_past_windows_s(training.band), (True, False))
    return training.best_of(forecaster(past_s, corrected=corrected) for past_s, corrected in grid)


def tune_fft(training: Training) -> Peer:
    return _tune(FftForecast, training)


def tune_ar(training: Training) -> Peer:
    return _tune(ArForecast, training)
