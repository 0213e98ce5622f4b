"""Phase errors summarised, with bootstrap intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgen.signals import PhaseScore, score_errors, wrap
from kfgen.support import Array

MEASURES = ("bias_deg", "csd_deg", "plv", "within_45")
_RESAMPLES = 1000


@dataclass(frozen=True)
class Accuracy(PhaseScore):
    """A score, and how far to trust it."""

    interval_95: dict[str, tuple[float, float]]
    """For each measure, its 95% bootstrap interval."""


@dataclass(frozen=True)
class MethodScore(Accuracy):
    """One method's accuracy over all scored moments, and over the stronger half of them."""

    high_amplitude: Accuracy
    settings: str


def accuracy_of(errors: Array, blocks: Array, seed: int) -> Accuracy:
    """Score errors in radians. Neighbouring errors are alike, so whole `blocks` are resampled."""
    score = score_errors(errors)
    blocks = np.unique(blocks, return_inverse=True)[1]
    parts = (np.cos(errors), np.sin(errors), np.abs(wrap(errors)) <= np.pi / 4)
    counts = np.bincount(blocks)
    draws = _draws(len(counts), seed)
    cos, sin, within = (
        np.bincount(blocks, part)[draws].sum(axis=1) / counts[draws].sum(axis=1) for part in parts
    )
    plv = np.clip(np.hypot(cos, sin), 1e-12, 1)
    resampled = [np.degrees(np.arctan2(sin, cos)), np.degrees(np.sqrt(-2 * np.log(plv))), plv]
    return _with_intervals(score, [*resampled, within])


def pool(scores: Sequence[MethodScore], seed: int) -> MethodScore:
    """Average over recordings, each counting once; the intervals resample the recordings."""
    if len(scores) == 1:
        return scores[0]
    settings = {score.settings for score in scores}
    return MethodScore(
        **vars(_mean(scores, seed)),
        high_amplitude=_mean([score.high_amplitude for score in scores], seed),
        settings=settings.pop() if len(settings) == 1 else "tuned for each recording",
    )


def _mean(scores: Sequence[Accuracy], seed: int) -> Accuracy:
    bias, *others = (np.array([getattr(score, name) for score in scores]) for name in MEASURES)

    def means(rows: Array) -> list[Array]:
        direction = np.exp(1j * np.radians(bias[rows])).mean(axis=-1)
        return [np.angle(direction, deg=True), *(values[rows].mean(axis=-1) for values in others)]

    bias_deg, csd_deg, plv, within_45 = map(float, means(np.arange(len(scores))))
    score = PhaseScore(bias_deg, csd_deg, plv, within_45, sum(each.count for each in scores))
    return _with_intervals(score, means(_draws(len(scores), seed)))


def _draws(count: int, seed: int) -> Array:
    return np.random.default_rng(seed).integers(count, size=(_RESAMPLES, count))


def _with_intervals(score: PhaseScore, resampled: list[Array]) -> Accuracy:
    # Unwrapped about the estimate, so that a bias near 180° keeps a narrow interval.
    bias = score.bias_deg + np.degrees(wrap(np.radians(resampled[0] - score.bias_deg)))
    intervals = {}
    for name, values in zip(MEASURES, [bias, *resampled[1:]], strict=True):
        low, high = np.quantile(values, [0.025, 0.975])
        intervals[name] = (float(low), float(high))
    return Accuracy(**vars(score), interval_95=intervals)
