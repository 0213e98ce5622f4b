"""How a response depends on the phase at which the pulse came."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from kfgen.support import Array

LEAST_PULSES = 10
# Along a direction in which the unit phase vectors have a smaller SD than this (about 11° of
# jitter round two opposite targets), a slope would be mostly noise.
_LEAST_SPREAD = 0.2
_PER_CELL = 5
"""Pulses in a cell of the joint histogram, on average, as in the HarPULL paper."""
_SHUFFLES = 1999


@dataclass(frozen=True)
class Regression:
    """The least-squares cosine through the responses, or through their logarithms."""

    depth: float
    """(highest - lowest) / (highest + lowest) of the fitted curve, in the response's own unit."""
    preferred_deg: float | None
    """Where the curve is highest. None where only two phases were tried; `depth` is then a floor.
    """
    p: float
    """F test against a flat line."""
    r: float
    """The circular-linear correlation."""
    coefficients: tuple[float, float, float]
    """Of 1, cos(phase) and sin(phase)."""


@dataclass(frozen=True)
class Information:
    """Mutual information of phase and response, over the geometric mean of their entropies."""

    nmi: float
    chance: float
    """The mean for shuffled responses; a histogram's estimate is never zero."""
    p: float
    bins: int


def regress(phase: Array, values: Array, *, log: bool) -> Regression | None:
    """Fit a cosine of `phase`, in radians. None where the phases or the values hardly vary."""
    values = np.log(values) if log else values
    vectors = np.column_stack([np.cos(phase), np.sin(phase)])
    centred, deviation = vectors - vectors.mean(axis=0), values - values.mean()
    variance, directions = np.linalg.eigh(centred.T @ centred / len(phase))
    directions = directions[:, variance > _LEAST_SPREAD**2]
    terms = directions.shape[1]
    if not terms or not np.ptp(values):
        return None
    slopes = directions @ np.linalg.lstsq(centred @ directions, deviation)[0]
    unexplained = np.sum((deviation - centred @ slopes) ** 2) / np.sum(deviation**2)
    mean, swing = float(values.mean() - vectors.mean(axis=0) @ slopes), np.hypot(*slopes)
    return Regression(
        depth=float(np.tanh(swing) if log else swing / abs(mean) if mean else np.inf),
        preferred_deg=float(np.degrees(np.arctan2(*slopes[::-1])) % 360) if terms == 2 else None,
        # The F test, in the form that stays finite for a perfect fit.
        p=float(stats.beta.cdf(unexplained, (len(phase) - terms - 1) / 2, terms / 2)),
        r=float(np.sqrt(max(1 - unexplained, 0))),
        coefficients=(mean, float(slopes[0]), float(slopes[1])),
    )


def mutual_information(phase: Array, values: Array, seed: int) -> Information:
    """Bin phases evenly, with 0° and 180° at bin centres, and values by rank."""
    bins = 2 * max(round(np.sqrt(len(phase) / _PER_CELL) / 2), 1)
    rows = np.rint(phase * bins / (2 * np.pi)).astype(int) % bins
    columns = ((stats.rankdata(values) - 0.5) * bins / len(values)).astype(int)
    apart = np.array([_entropy(rows), _entropy(columns)])

    def score(order: Array) -> float:
        shared = max(apart.sum() - _entropy(rows * bins + order), 0)
        return float(shared / np.sqrt(apart.prod())) if apart.all() else 0.0

    rng = np.random.default_rng(seed)
    nmi = score(columns)
    shuffled = np.array([score(rng.permutation(columns)) for _ in range(_SHUFFLES)])
    p = (1 + np.count_nonzero(shuffled >= nmi - 1e-12)) / (1 + _SHUFFLES)
    return Information(nmi, float(shuffled.mean()), float(p), bins)


def _entropy(labels: Array) -> float:
    counts = np.bincount(labels)
    shares = counts[counts > 0] / len(labels)
    return float(-shares @ np.log(shares))
