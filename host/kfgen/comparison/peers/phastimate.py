"""PHASTIMATE (Zrenner et al. 2018, 2020): filter both ways, trim, forecast, Hilbert transform."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from kfgen.comparison.peers.autoregression import forecast
from kfgen.comparison.peers.peer import Peer, Training
from kfgen.comparison.peers.zero_phase import filter_both_ways
from kfgen.support import Array, Band, minimise

_LEAST_AR_ORDER = 4


@dataclass(frozen=True)
class Phastimate:
    """Lengths are in cycles of the band's centre, so that they carry to any band and rate."""

    window: float
    fir: float
    edge: float
    ar: float
    hilbert: float

    @classmethod
    def from_ms(cls, centre_hz: float, *lengths_ms: float) -> "Phastimate":
        return cls(*(length * centre_hz / 1000 for length in lengths_ms))

    def window_s(self, band: Band) -> float:
        return self.window / float(np.mean(band))

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        period = sfreq / np.mean(band)
        order, edge = round(self.fir * period), round(self.edge * period)
        half = round(self.hilbert * period / 2)
        filtered = filter_both_ways(windows, order, sfreq, band)
        trimmed = filtered[:, edge : filtered.shape[1] - edge]
        extended = forecast(trimmed, max(_LEAST_AR_ORDER, round(self.ar * period)), edge + half)
        return np.angle(signal.hilbert(extended[:, -2 * half :])[:, half - 1])

    def describe(self, band: Band) -> str:
        ms = 1000 / np.mean(band)
        return (
            f"window {self.window * ms:.0f} ms, FIR {self.fir * ms:.0f} ms, "
            f"edge {self.edge * ms:.0f} ms, AR {self.ar * ms:.0f} ms"
        )


ZRENNER_2018 = Phastimate.from_ms(10.5, 500, 128, 64, 30, 128)
GORDON_2021 = Phastimate.from_ms(6.5, 1024, 320, 140, 60, 256)
# The ranges of the genetic search in Zrenner et al. (2020), in ms at 8-13 Hz.
_RANGES_MS = [(400.0, 750.0), (100.0, 250.0), (30.0, 120.0), (5.0, 60.0)]


def tune_phastimate(training: Training) -> Peer:
    def candidate(genes: Array) -> Phastimate:
        return Phastimate.from_ms(10.5, *genes, 128)

    genes = minimise(
        lambda genes: training.cost(candidate(genes)),
        _RANGES_MS,
        seed=training.seed,
        population=16,
        generations=8,
    )
    return training.best_of([candidate(genes), ZRENNER_2018, GORDON_2021])
