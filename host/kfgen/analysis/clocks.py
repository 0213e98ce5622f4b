"""Carry the pulse log's times over to another amplifier's clock, through the pulses it marked.

The two clocks differ by one drift, and by an offset that changes wherever the recording was paused
or lost samples without saying so. Each stretch with one offset is found from its own markers.
"""

import logging
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from mne.io import BaseRaw

from kfgen.analysis.spacing import RUN, Match, match_spacing
from kfgen.errors import InputError
from kfgen.reading import find_markers, find_segments
from kfgen.support import Array

_log = logging.getLogger(__name__)

_SLACK_S = 0.002
_LEAST_MATCHED = 0.8
# Another set of markers that fits this share as many pulses is as likely to be the right one.
_RIVAL_SHARE = 0.9


@dataclass(frozen=True)
class Clock:
    """Recording time = offset_s + (1 + drift_ppm / 1e6) × log time, up to the first pause."""

    offset_s: float
    drift_ppm: float
    matched: int
    residual_ms: float
    """The RMS distance of the matched markers from where the clock puts them."""
    segments: int = 1
    """The stretches that were aligned, each with an offset of its own."""
    unaligned: int = 0
    """The log's pulses and shams that fall in none of them."""
    spans: tuple[tuple[float, float, float], ...] = field(default=(), repr=False)
    """Each stretch's first and last time in the log, and its offset."""

    def convert(self, log_s: Array) -> Array:
        """Return seconds of the recording, or NaN where the clocks could not be aligned."""
        offset_s = np.full(np.shape(log_s), np.nan)
        for first_s, last_s, own_s in self.spans:
            offset_s[(log_s >= first_s) & (log_s <= last_s)] = own_s
        return offset_s + (1 + self.drift_ppm / 1e6) * log_s


@dataclass(frozen=True)
class _Pairing:
    """The clock that follows if one reading of the markers stands for one set of pulses."""

    clock: Clock
    pulses_s: Array
    reading: int

    @property
    def merit(self) -> tuple[float, ...]:
        """Of equal matches, the one that leaves least over wins, and then the closest.

        Last come the later pulses, since kfgen sends its marker with the pulse on the phase.
        """
        clock = self.clock
        left_over = -clock.unaligned, -len(self.pulses_s)
        return clock.matched, *left_over, -round(clock.residual_ms, 2), self.pulses_s.sum()


def match_clocks(choices: list[Array], onset_s: Array, raw: BaseRaw, sync: str) -> Clock:
    """Find the clock that puts most pulses on the markers that `sync` names.

    `choices` are the sets of pulses that may have been marked, and `onset_s` is all of them.
    """
    sfreq = raw.info["sfreq"]
    readings, slack_s = find_markers(raw, sync), _SLACK_S + 1 / sfreq
    # An edge is timed half a period before its sample, and so may precede its segment.
    edges_s = np.concatenate([[-np.inf], (find_segments(raw)[1:, 0] - 0.75) / sfreq, [np.inf]])
    found, ambiguous = [], False
    for pulses_s, (reading, markers_s) in product(choices, enumerate(readings)):
        matches, doubt = _match_segments(pulses_s, markers_s, edges_s, slack_s)
        ambiguous |= doubt
        least = max(RUN, _LEAST_MATCHED * min(len(pulses_s), len(markers_s)))
        if sum(len(match.pulses_s) for match in matches) >= least:
            clock = _fit_clock(matches, pulses_s, edges_s)
            unaligned = int(np.isnan(clock.convert(onset_s)).sum())
            found.append(_Pairing(replace(clock, unaligned=unaligned), pulses_s, reading))
    if not found:
        raise _too_even() if ambiguous else _no_fit(len(readings[0]))
    best = _choose(found, onset_s, slack_s, sync)
    if best.unaligned:
        _log.warning(
            "%d of the log's %d pulses could not be aligned with the recording, and are left out. "
            "They fall in a pause, or where too few markers were recorded.",
            best.unaligned,
            len(onset_s),
        )
    return best


def _choose(found: list[_Pairing], onset_s: Array, slack_s: float, sync: str) -> Clock:
    """Return the best clock, unless another is as good and puts the pulses elsewhere."""
    best = max(found, key=lambda pairing: pairing.merit)
    doubt_s = 0.0
    for other in found:
        apart_s = np.nan_to_num(np.abs(other.clock.convert(onset_s) - best.clock.convert(onset_s)))
        share = other.clock.matched / best.clock.matched
        if apart_s.max() <= 2 * slack_s or share < _RIVAL_SHARE:
            continue
        if other.reading != best.reading:
            raise InputError(
                f"several codes in --sync {sync!r} have the spacing of the log's pulses. Name the "
                "one that marks them, as CHANNEL:CODE. `kfgen info` lists the codes."
            )
        if share == 1 and apart_s.max() > np.diff(best.pulses_s).min() / 2:
            raise _too_even()
        if share == 1 and len(other.pulses_s) == len(best.pulses_s):
            doubt_s = apart_s.max()
    if doubt_s:
        _log.warning(
            "each marker is taken to be its trial's pulse on the phase. If it is the first pulse, "
            "add --delay-ms %.3g.",
            1e3 * doubt_s,
        )
    return best.clock


def _too_even() -> InputError:
    return InputError(
        "the pulses are so evenly spaced that the markers fit them in several ways. "
        "Use a recording that holds a marker for every pulse of the log."
    )


def _no_fit(markers: int) -> InputError:
    return InputError(
        f"the recording's {markers} markers do not have the spacing of the log's pulses "
        f"(at least {RUN} in a row are needed). Check --sync, and that the log and the "
        "recording are of the same run."
    )


def _match_segments(
    pulses_s: Array, markers_s: Array, edges_s: Array, slack_s: float
) -> tuple[list[Match], bool]:
    """Return the matches in order of time, and whether some markers fitted in several ways."""
    waiting = np.split(markers_s, np.searchsorted(markers_s, edges_s[1:-1]))
    matches: list[Match] = []
    ambiguous = False
    # The longest segments go first, since they give the drift and fence in the short ones.
    while max(map(len, waiting), default=0) > 1:
        group = waiting.pop(int(np.argmax(list(map(len, waiting)))))
        earlier = [m.pulses_s[-1] for m in matches if m.markers_s[-1] < group[0]]
        later = [m.pulses_s[0] for m in matches if m.markers_s[0] > group[-1]]
        free = (pulses_s > max(earlier, default=-np.inf)) & (pulses_s < min(later, default=np.inf))
        slope = _common_slope(matches) if matches else None
        fits = match_spacing(pulses_s[free], group, slack_s, slope)
        ambiguous |= len(fits) > 1
        if len(fits) == 1:
            matches += fits
            waiting += [group[group < fits[0].markers_s[0]], group[group > fits[0].markers_s[-1]]]
    return sorted(matches, key=lambda match: match.pulses_s[0]), ambiguous


def _common_slope(matches: list[Match]) -> float:
    ours = np.concatenate([m.pulses_s - m.pulses_s.mean() for m in matches])
    theirs = np.concatenate([m.markers_s - m.markers_s.mean() for m in matches])
    return float(ours @ theirs / (ours @ ours))


def _fit_clock(matches: list[Match], pulses_s: Array, edges_s: Array) -> Clock:
    """Let each match reach its segment's end, unless something shows that its offset does not."""
    slope = _common_slope(matches)
    segments = [int(np.searchsorted(edges_s, match.markers_s[0], "right")) for match in matches]
    spans, residuals = [], []
    for index, (match, segment) in enumerate(zip(matches, segments, strict=True)):
        offsets_s = match.markers_s - slope * match.pulses_s
        offset_s = float(offsets_s.mean())
        first_s, last_s = (edges_s[segment - 1 : segment + 1] - offset_s) / slope
        unmarked = pulses_s[(pulses_s > first_s) & (pulses_s < last_s)]
        if segment in segments[:index] or np.any(unmarked < match.pulses_s[0]):
            first_s = match.pulses_s[0]
        if segment in segments[index + 1 :] or np.any(unmarked > match.pulses_s[-1]):
            last_s = match.pulses_s[-1]
        spans.append((min(first_s, match.pulses_s[0]), max(last_s, match.pulses_s[-1]), offset_s))
        residuals += list(offsets_s - offset_s)
    return Clock(
        offset_s=spans[0][2],
        drift_ppm=1e6 * (slope - 1),
        matched=len(residuals),
        residual_ms=float(1e3 * np.std(residuals)),
        segments=len(spans),
        spans=tuple(spans),
    )
