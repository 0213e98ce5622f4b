"""Find which of a log's pulses a run of markers stands for, by their spacing alone."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kfgen.support import Array

RUN = 5
"""Consecutive pulses whose spacing must be found among the markers, where the drift is unknown."""
_ANCHORS = 12
_CANDIDATES = 5
# A converter on its internal oscillator can be 2% off.
_MOST_DRIFT = 0.03
_MOST_PAIRS = 2_000_000

Line = tuple[float, float]
"""The slope and the offset that turn the log's time into the recording's."""


@dataclass(frozen=True)
class Match:
    """Pulses, and the marker of each, that one line connects."""

    pulses_s: Array
    markers_s: Array


def nearest(ascending: Array, values: Array) -> Array:
    """Return the index of the closest of `ascending` to each value."""
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, values)


def match_spacing(
    pulses_s: Array, markers_s: Array, slack_s: float, slope: float | None
) -> list[Match]:
    """Return the longest match, and any as long that pairs them otherwise.

    `slope` is given where other markers have shown the drift. Two markers can then be enough.
    """
    if min(len(pulses_s), len(markers_s)) < 2:
        return []
    seeds = _common_offsets(pulses_s, markers_s, slack_s, slope or 1.0)
    if slope is None:
        seeds += _alike_runs(pulses_s, markers_s, slack_s)
    # Among few markers, a short match is no accident if it leaves none of them over.
    least = min(RUN, max(len(markers_s) - 1, 3), len(markers_s))
    grown = (_grow(pulses_s, markers_s, *seed, slack_s, slope is None) for seed in seeds)
    found = [match for match in grown if len(match.pulses_s) >= least]
    if not found:
        return []
    best = max(found, key=lambda match: len(match.pulses_s))
    for other in found:
        _, ours, theirs = np.intersect1d(best.markers_s, other.markers_s, return_indices=True)
        differs = np.any(best.pulses_s[ours] != other.pulses_s[theirs])
        _, ours, theirs = np.intersect1d(best.pulses_s, other.pulses_s, return_indices=True)
        differs |= np.any(best.markers_s[ours] != other.markers_s[theirs])
        if differs and len(other.pulses_s) == len(best.pulses_s):
            return [best, other]
    return [best]


def _alike_runs(pulses_s: Array, markers_s: Array, slack_s: float) -> list[tuple[Line, float]]:
    """Return the line, and a time in the log, for runs of pulses and markers spaced alike."""
    if min(len(pulses_s), len(markers_s)) < RUN:
        return []
    ours, theirs = sliding_window_view(pulses_s, RUN), sliding_window_view(markers_s, RUN)
    seeds = []
    for start in np.unique(np.linspace(0, min(len(ours), len(theirs)) - 1, _ANCHORS).astype(int)):
        pair = (ours[start], theirs) if len(ours) <= len(theirs) else (ours, theirs[start])
        pulses, markers = np.broadcast_arrays(*pair)
        slope = np.ptp(markers, axis=1) / np.ptp(pulses, axis=1)
        offsets_s = markers - slope[:, None] * pulses
        fits = (np.ptp(offsets_s, axis=1) < 2 * slack_s) & (np.abs(slope - 1) < _MOST_DRIFT)
        alike = np.flatnonzero(fits)
        # Where many runs fit, those at the same place in the sequence are the likeliest.
        for at in alike[np.argsort(np.abs(alike - start))[:_CANDIDATES]]:
            seeds.append(((slope[at], offsets_s[at].mean()), pulses[at].mean()))
    return seeds


def _common_offsets(
    pulses_s: Array, markers_s: Array, slack_s: float, slope: float
) -> list[tuple[Line, float]]:
    """Return the lines of this slope on which most pairs of a pulse and a marker lie."""
    markers_s = markers_s[: max(_MOST_PAIRS // len(pulses_s), RUN)]
    offsets_s = (markers_s[:, None] - slope * pulses_s).ravel()
    order = np.argsort(offsets_s)
    offsets_s = offsets_s[order]
    votes = np.searchsorted(offsets_s, offsets_s + 2 * slack_s) - np.arange(len(order))
    seeds: list[tuple[Line, float]] = []
    while len(seeds) < _CANDIDATES and votes.max() > 1:
        first = int(votes.argmax())
        middle = first + votes[first] // 2
        line = slope, offsets_s[first : first + votes[first]].mean()
        seeds.append((line, pulses_s[order[middle] % len(pulses_s)]))
        votes[np.abs(offsets_s - offsets_s[first]) < 4 * slack_s] = 0
    return seeds


def _grow(
    pulses_s: Array, markers_s: Array, line: Line, centre_s: float, slack_s: float, refit: bool
) -> Match:
    """Extend a short match outwards, refitting the line each time its reach doubles."""
    distance_s = np.abs(pulses_s - centre_s)
    reach_s = np.sort(distance_s)[:RUN][-1] if refit else np.inf
    while True:
        expected_s = line[0] * pulses_s + line[1]
        closest_s = markers_s[nearest(markers_s, expected_s)]
        hit = (np.abs(closest_s - expected_s) < 2 * slack_s) & (distance_s <= reach_s)
        if reach_s >= 2 * distance_s.max():
            break
        if hit.sum() >= RUN:
            line = tuple(np.polyfit(pulses_s[hit], closest_s[hit], 1))
        reach_s *= 2
    # A hit beyond a row of misses is chance. What is kept has more hits than misses at each end.
    score = np.append(0, np.cumsum(np.where(hit, 1, -0.75)))
    stop = int(np.argmax(score - np.minimum.accumulate(score)))
    hit[: np.argmin(score[: stop + 1])] = hit[stop:] = False
    # Within a burst, two pulses can lie near one marker.
    errors_s = np.where(hit, np.abs(closest_s - expected_s), np.inf)
    order = np.argsort(errors_s)[: hit.sum()]
    kept = order[np.unique(closest_s[order], return_index=True)[1]]
    return Match(pulses_s[kept], closest_s[kept])
