"""Paired-pulse ratios: the response to a conditioned test pulse over that to a single pulse."""

from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from kfgen.support import Array

_RESAMPLES = 1999


@dataclass(frozen=True)
class Ratio:
    """Below 1 is inhibition, and above 1 is facilitation."""

    ratio: float
    """Of the two conditions' mean responses."""
    interval: tuple[float, float]
    """The 95% interval, from resampling the trials of each condition."""
    single: str
    """The single-pulse condition that it is compared with."""


def matching_condition(name: str, others: Array, condition: Array, target_deg: Array) -> str | None:
    """Return the condition among the `others` trials that aims at the same phase as `name`.

    Conditions of random phase match each other. Among several, the most alike in name wins, so
    that `sici_trough_high` finds `single_trough_high`.
    """

    def phase(label: str) -> float | None:
        targets = np.unique(np.round(target_deg[condition == label], 1) % 360)
        return float(targets[0]) if len(targets) == 1 else None

    same = [str(other) for other in np.unique(condition[others]) if phase(other) == phase(name)]
    return max(same, key=lambda other: SequenceMatcher(None, name, other).ratio(), default=None)


def paired_ratios(
    values: Array, condition: Array, target_deg: Array, single: Array, seed: int
) -> dict[str, Ratio]:
    """Give a ratio to each condition of several pulses that has single pulses at its phase."""
    rng, ratios = np.random.default_rng(seed), {}
    for name in map(str, np.unique(condition[~single])):
        other = matching_condition(name, single, condition, target_deg)
        if other is None or other == name:
            continue
        pair = values[condition == name], values[condition == other]
        over, under = (rng.choice(each, (_RESAMPLES, len(each))).mean(axis=1) for each in pair)
        if under.min() > 0:
            low, high = map(float, np.percentile(over / under, [2.5, 97.5]))
            ratios[name] = Ratio(float(pair[0].mean() / pair[1].mean()), (low, high), other)
    return ratios
