"""The endpoint-corrected Hilbert transform (Schreglmann et al. 2021)."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft, signal

from kfgen.comparison.peers.peer import Peer, Training
from kfgen.support import Array, Band


@dataclass(frozen=True)
class Echt:
    cycles: float
    """The window's length."""
    order: int
    """Of the Butterworth prototype."""
    widening: float = 1.0
    """The filter's width in octaves, over the band's."""

    def window_s(self, band: Band) -> float:
        return self.cycles / float(np.mean(band))

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        length = windows.shape[1]
        low, high = self._edges(band)
        edges = low, min(high, (band[1] + sfreq / 2) / 2)
        sos = signal.butter(self.order, edges, "band", fs=sfreq, output="sos")
        gain = signal.sosfreqz(sos, fft.rfftfreq(length, 1 / sfreq), fs=sfreq)[1]
        # Only the last sample of the inverse transform is wanted, which is one dot product.
        kernel = fft.ifft(gain, length)[::-1]
        return np.arctan2(windows @ kernel.imag, windows @ kernel.real)

    def describe(self, band: Band) -> str:
        low, high = self._edges(band)
        window_ms = 1000 * self.window_s(band)
        return f"window {window_ms:.0f} ms, order {self.order}, {low:.3g}-{high:.3g} Hz"

    def _edges(self, band: Band) -> Band:
        stretch = (band[1] / band[0]) ** ((self.widening - 1) / 2)
        return band[0] / stretch, band[1] * stretch


def tune_echt(training: Training) -> Peer:
    grid = product((2, 2.5, 3, 4, 5, 6, 8, 10), (1, 2, 3), (0.7, 1.0, 1.5, 2.0))
    return training.best_of(Echt(*settings) for settings in grid)
