"""What every peer shares: it sees a window that ends now, and may learn from training data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kfgen.signals import score_errors
from kfgen.support import Array, Band

# Faster recordings are thinned, as labs do before they run these methods.
_MOST_SAMPLES_PER_CYCLE = 64
_WINDOWS_AT_ONCE = 1000
_TUNING_POINTS = 500


class Estimator(Protocol):
    def window_s(self, band: Band) -> float:
        """How much of the past it reads."""

    def phase(self, windows: Array, sfreq: float, band: Band) -> Array:
        """Radians at the last sample of each row."""

    def describe(self, band: Band) -> str:
        """The settings, in one line."""


def thinning(sfreq: float, band: Band) -> int:
    return int(np.ceil(sfreq / (_MOST_SAMPLES_PER_CYCLE * np.mean(band))))


def past_windows(uv: Array, ends: Array, length: int, step: int) -> Array:
    """Rows of `length` means of `step` samples, ending at `ends`, each less its own mean.

    Before the signal starts, it is taken to hold its first value.
    """
    first, span = int(ends.min()), length * step
    stretch = uv[max(0, first - span + 1) : ends.max() + 1]
    stretch = np.pad(stretch, (max(0, span - 1 - first), 0), "edge")
    if step > 1:
        stretch = np.convolve(stretch, np.full(step, 1 / step), "valid")
    rows = sliding_window_view(stretch, span - step + 1)[:, ::step][ends - first]
    return rows - rows.mean(axis=1, keepdims=True)


def in_batches(ends: Array) -> list[Array]:
    return np.array_split(ends, -(-len(ends) // _WINDOWS_AT_ONCE))


def spread_out(points: Array, most: int) -> Array:
    """Take at most `most` of `points`, evenly."""
    return points[np.linspace(0, len(points) - 1, min(most, len(points))).astype(int)]


@dataclass(frozen=True)
class Peer:
    """An estimator, ready to run on a signal."""

    estimator: Estimator
    band: Band
    bias_rad: float = 0.0
    """Measured on the training data, and taken off every estimate."""

    def phase(self, uv: Array, sfreq: float, at: Array) -> Array:
        """Estimate the phase, in radians, at each sample index in `at` from the samples so far."""
        step = thinning(sfreq, self.band)
        length = round(self.estimator.window_s(self.band) * sfreq / step)
        phases = [
            self.estimator.phase(past_windows(uv, ends, length, step), sfreq / step, self.band)
            for ends in in_batches(at)
        ]
        # A mean of `step` samples stands for the moment in their middle.
        lag_rad = np.pi * np.mean(self.band) * (step - 1) / sfreq
        return np.concatenate(phases) + lag_rad - self.bias_rad


@dataclass(frozen=True)
class Training:
    """A signal and its true phase."""

    uv: Array
    sfreq: float
    band: Band
    truth: Array
    """The complex reference, one value a sample."""
    points: Array
    """The samples at which a peer may be scored."""
    seed: int

    def errors(self, estimator: Estimator, most: int = _TUNING_POINTS) -> Array:
        at = spread_out(self.points, most)
        return Peer(estimator, self.band).phase(self.uv, self.sfreq, at) - np.angle(self.truth[at])

    def cost(self, estimator: Estimator) -> float:
        return score_errors(self.errors(estimator)).csd_deg

    def best_of(self, candidates: Iterable[Estimator]) -> Peer:
        """Take the candidate with the least spread, and calibrate its bias away."""
        peer = Peer(min(candidates, key=self.cost), self.band)
        bias_deg = score_errors(self.errors(peer.estimator, 4 * _TUNING_POINTS)).bias_deg
        return replace(peer, bias_rad=float(np.radians(bias_deg)))

    def best_in_turn(self, start: Any, **choices: Iterable[object]) -> Peer:
        """Tune one field of a dataclass at a time, where a whole grid would take too long."""
        for name, values in choices.items():
            start = min((replace(start, **{name: value}) for value in values), key=self.cost)
        return self.best_of([start])
