"""Statistics of phase errors."""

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
    mean = np.mean(np.exp(1j * radians))
    plv = float(np.clip(abs(mean), 1e-12, 1))
    return PhaseScore(
        bias_deg=float(np.angle(mean, deg=True)),
        csd_deg=float(np.degrees(np.sqrt(2 * np.log(1 / plv)))),
        plv=plv,
        within_45=float(np.mean(np.abs(wrap(radians)) <= np.pi / 4)),
        count=len(radians),
    )


def phase_at(analytic: Array, sfreq: float, time_s: Array) -> Array:
    """Interpolate an analytic signal's phase, in radians, between its samples."""
    return wrap(np.interp(time_s * sfreq, np.arange(len(analytic)), np.unwrap(np.angle(analytic))))
