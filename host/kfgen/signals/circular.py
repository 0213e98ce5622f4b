"""Statistics of phase errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgen.support import Array


@dataclass(frozen=True)
class PhaseScore:
    """How a set of phase errors (estimate minus truth) is spread round the circle."""

    bias_deg: float
    csd_deg: float
    """Circular standard deviation, sqrt(-2 ln PLV)."""
    plv: float
    """Phase-locking value: the length of the mean unit vector."""
    within_45: float
    """Share of errors within ±45°, from 0 to 1."""
    count: int


def wrap(radians: Array) -> Array:
    """Fold angles into [-π, π)."""
    return (radians + np.pi) % (2 * np.pi) - np.pi


def score_errors(radians: Array) -> PhaseScore:
    """Summarise one or more phase errors."""
    within_45 = np.mean(np.abs(wrap(radians)) <= np.pi / 4)
    return _score(complex(np.mean(np.exp(1j * radians))), float(within_45), len(radians))


def pool_scores(scores: Sequence[PhaseScore]) -> PhaseScore:
    """The score of all the errors behind one or more scores."""
    counts = [score.count for score in scores]
    means = [score.plv * np.exp(1j * np.radians(score.bias_deg)) for score in scores]
    within_45 = np.average([score.within_45 for score in scores], weights=counts)
    return _score(np.average(means, weights=counts), float(within_45), sum(counts))


def _score(mean: complex, within_45: float, count: int) -> PhaseScore:
    plv = float(np.clip(abs(mean), 1e-12, 1))
    return PhaseScore(
        bias_deg=float(np.angle(mean, deg=True)),
        csd_deg=float(np.degrees(np.sqrt(2 * np.log(1 / plv)))),
        plv=plv,
        within_45=within_45,
        count=count,
    )


def phase_at(analytic: Array, sfreq: float, time_s: Array) -> Array:
    """Interpolate an analytic signal's phase, in radians, between its samples."""
    return wrap(np.interp(time_s * sfreq, np.arange(len(analytic)), np.unwrap(np.angle(analytic))))
