"""Educated temporal prediction (Shirinpour et al. 2020): the last peak plus a learnt period."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from kfgen.comparison.peers.peer import Peer, Training
from kfgen.comparison.peers.zero_phase import filter_both_ways
from kfgen.support import Array, Band


@dataclass(frozen=True)
class Etp:
    """Lengths are in cycles of the band's centre."""

    period_s: float
    window: float
    fir: float
    edge: float

    def window_s(self, band: Band) -> float:
        return self.window / float(np.mean(band))

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        cycle = sfreq / np.mean(band)
        filtered = filter_both_ways(windows, round(self.fir * cycle), sfreq, band)
        slope = np.diff(filtered[:, : -max(1, round(self.edge * cycle))])
        peaks = (slope[:, :-1] > 0) & (slope[:, 1:] <= 0)
        rows, last = np.arange(len(peaks)), peaks.shape[1] - 1 - peaks[:, ::-1].argmax(axis=1)
        # The slope's zero places the peak between samples, which matters at low rates.
        rising, falling = slope[rows, last], slope[rows, last + 1]
        share = np.divide(rising, rising - falling, np.zeros(len(rows)), where=rising > falling)
        since = windows.shape[1] - 1 - (last + 0.5 + share)
        return 2 * np.pi * since / (self.period_s * sfreq)

    def describe(self, band: Band) -> str:
        ms = 1000 / np.mean(band)
        return (
            f"period {1000 * self.period_s:.1f} ms, window {self.window * ms:.0f} ms, "
            f"FIR {self.fir * ms:.0f} ms, edge {self.edge * ms:.0f} ms"
        )


def typical_period_s(training: Training) -> float:
    """The geometric mean of the intervals between the reference's peaks."""
    real = training.truth.real
    intervals = np.diff(np.flatnonzero((real[1:-1] > real[:-2]) & (real[1:-1] >= real[2:])))
    credible = intervals[intervals >= np.floor(training.sfreq / training.band[1])]
    return float(np.exp(np.log(credible).mean()) / training.sfreq)


def tune_etp(training: Training) -> Peer:
    """The paper also shifts the period until the mean error is zero, as `best_of` does."""
    period_s = typical_period_s(training)
    grid = product((5.25, 8.0), (0.8, 1.2, 1.7, 2.5), (0.1, 0.25, 0.42, 0.65))
    return training.best_of(Etp(period_s, *settings) for settings in grid)
