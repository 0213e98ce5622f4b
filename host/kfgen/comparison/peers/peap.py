"""PEAP (Kirchhoff et al., arXiv 2604.02212): forecast the raw signal, and only then filter it."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from kfgen.comparison.peers.autoregression import burg, forecast, yule_walker
from kfgen.comparison.peers.peer import Peer, Training
from kfgen.comparison.peers.zero_phase import filter_both_ways
from kfgen.support import Array, Band


@dataclass(frozen=True)
class Peap:
    """Lengths are in cycles of the band's centre."""

    window: float = 10.5
    ar: float = 1.6
    ahead: float = 3.2
    fir: float = 3.0
    by_burg: bool = False

    def window_s(self, band: Band) -> float:
        return self.window / float(np.mean(band))

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        period = sfreq / np.mean(band)
        order, ahead = round(self.ar * period), round(self.ahead * period)
        extended = forecast(windows, order, ahead, burg if self.by_burg else yule_walker)
        return np.angle(self.analytic(extended, sfreq, band)[:, -1 - ahead])

    def analytic(self, extended: Array, sfreq: float, band: Band) -> Array:
        order = round(self.fir * sfreq / np.mean(band))
        return signal.hilbert(filter_both_ways(extended, order, sfreq, band))

    def describe(self, band: Band) -> str:
        ms = 1000 / np.mean(band)
        return (
            f"window {self.window * ms:.0f} ms, {'Burg' if self.by_burg else 'Yule-Walker'} "
            f"{self.ar * ms:.0f} ms, forecast {self.ahead * ms:.0f} ms, FIR {self.fir * ms:.0f} ms"
        )


def tune_peap(training: Training) -> Peer:
    # At 8-13 Hz these span the paper's ranges. It fixes the filter, which is tuned here too.
    return training.best_in_turn(
        Peap(),
        fir=(2.0, 3.0, 4.0, 5.5),
        ar=(1.15, 1.6, 2.1),
        ahead=(1.15, 2.2, 3.2),
        window=(7.35, 10.5),
        by_burg=(False, True),
    )
