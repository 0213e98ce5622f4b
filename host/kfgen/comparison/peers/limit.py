"""The causal linear limit: the least-squares FIR from the past to the reference."""

from dataclasses import dataclass

import numpy as np

from kfgen.comparison.peers.peer import (
    Peer,
    Training,
    in_batches,
    past_windows,
    spread_out,
    thinning,
)
from kfgen.fitting import NOISE_FLOOR
from kfgen.support import Array, Band

_CYCLES = 8
_MOST_POINTS = 12_000


@dataclass(frozen=True)
class LinearFilter:
    taps: Array
    """Complex, oldest sample first."""

    def window_s(self, band: Band) -> float:
        return _CYCLES / float(np.mean(band))

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        return np.angle(windows @ self.taps)

    def describe(self, band: Band) -> str:
        return f"{len(self.taps)} complex taps"


def fit_limit(training: Training) -> Peer:
    band, step = training.band, thinning(training.sfreq, training.band)
    length = round(_CYCLES / float(np.mean(band)) * training.sfreq / step)
    points = spread_out(training.points, _MOST_POINTS)
    density = training.truth[points].real.var() / (band[1] - band[0])
    gram = len(points) * NOISE_FLOOR * density * training.sfreq / step / 2 * np.eye(length)
    moments = np.zeros(length, complex)
    for ends in in_batches(points):
        rows = past_windows(training.uv, ends, length, step)
        gram += rows.T @ rows
        moments += training.truth[ends] @ rows
    return training.best_of([LinearFilter(np.linalg.solve(gram, moments))])
