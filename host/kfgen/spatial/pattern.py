"""A filter's scalp pattern, and the rule that gives a learnt filter its sign and scale.

The rule: the output is the source's voltage at the electrode where the source is strongest, and it
is positive there, or at the electrode that the user names. A trough is then a surface negativity,
as it is for one electrode or a Laplacian.
"""

import logging
from dataclasses import dataclass

import mne
import numpy as np

from kfgen.reading import canonical_name, match_channel
from kfgen.spatial.montage import positions, standard_positions
from kfgen.support import Array

logger = logging.getLogger(__name__)

_WHOLE_HEAD_CHANNELS = 16
_NEARBY_M = 0.06
_SHOWN = 6


@dataclass(frozen=True)
class Anchor:
    """The electrode that the user says is above the source."""

    name: str
    index: int
    """Its channel, or the closest one where it was not recorded."""
    nearby: Array
    """A mask over the channels."""

    def lies_over(self, pattern: Array) -> bool:
        # A source in a sulcus is weak directly above and strongest to either side.
        return bool(self.nearby[peak_of(pattern)] or abs(pattern[self.index]) >= 0.7)


def find_anchor(name: str, info: mne.Info, channels: tuple[str, ...]) -> Anchor:
    places = positions(info, channels)
    place = standard_positions([name]).get(name)
    recorded = canonical_name(name) in map(canonical_name, channels)
    if recorded or place is None or not places:
        channel = match_channel(name, channels)
        place = places.get(channel)
    else:
        channel = min(places, key=lambda other: float(np.linalg.norm(places[other] - place)))
    nearby = [
        other == channel
        or (
            place is not None
            and other in places
            and np.linalg.norm(places[other] - place) < _NEARBY_M
        )
        for other in channels
    ]
    return Anchor(name, channels.index(channel), np.array(nearby))


def pattern_of(weights: Array, covariance: Array) -> Array:
    """Return how the output projects onto the channels (Haufe et al. 2014), largest value ±1."""
    pattern = _projection(weights, covariance)
    return pattern / np.abs(pattern).max()


def peak_of(pattern: Array) -> int:
    return int(np.argmax(np.abs(pattern)))


def orient(
    weights: Array, covariance: Array, channels: tuple[str, ...], near: Anchor | None
) -> tuple[Array, str]:
    """Apply the rule. Returns the weights and the electrode at which the source is positive."""
    projection = _projection(weights, covariance)
    peak = peak_of(projection)
    at = near.index if near else peak
    weights = weights * np.copysign(projection[peak], projection[at])
    pattern = pattern_of(weights, covariance)
    strongest = sorted(np.argsort(-np.abs(pattern))[:_SHOWN], key=lambda index: -pattern[index])
    logger.info("pattern: %s", ", ".join(f"{channels[i]} {pattern[i]:+.2f}" for i in strongest))
    if pattern[at] < 0.3 or (not near and pattern.min() < -0.8):
        logger.warning(
            "the source's sign is a close call: it is positive at %s and negative at %s, and "
            "another recording could swap them. Name the side that counts with --near.",
            channels[np.argmax(pattern)],
            channels[np.argmin(pattern)],
        )
    return weights, channels[at]


def _projection(weights: Array, covariance: Array) -> Array:
    """Microvolts at each channel for one unit of output."""
    projection = covariance @ weights / (weights @ covariance @ weights)
    # A reference electrode near the source shows it, inverted, on every channel. The median
    # takes that out, given enough channels for most of them to be far from the source.
    if len(weights) >= _WHOLE_HEAD_CHANNELS:
        return projection - np.median(projection)
    return projection
