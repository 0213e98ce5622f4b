"""Compare each marker's target with the phase that a zero-phase filter finds afterwards."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kfgen.errors import InputError
from kfgen.reading import bridge, cover
from kfgen.signals import PhaseScore, Signal, phase_at, reference_signal, score_errors, wrap
from kfgen.support import Array, Band

_log = logging.getLogger(__name__)

# The reference filter takes nearly all of its weight from within this many cycles either side.
_CLEAR_CYCLES = 4
_STIMULUS_S = (-0.01, 0.1)
"""Bridged before and after each real pulse, so that its artefact cannot ring."""
CHANCE = 0.05
ENOUGH_MARKERS = 20
MOST_BIAS_DEG = 45


@dataclass(frozen=True)
class Verification:
    """Errors are the true phase minus the target: positive where the marker came late."""

    overall: PhaseScore
    conditions: dict[str, PhaseScore]
    p: float
    """Rayleigh's test: the chance of so tight a cluster from markers placed at random."""
    left_out: int
    """Markers that could not be scored."""
    unscored: dict[str, int]
    """The same markers, by cause."""
    errors_deg: Array = field(repr=False)
    scored: Array = field(repr=False)
    """Which of the markers `errors_deg` belongs to."""


@dataclass(frozen=True)
class Markers:
    """Moments at which a phase was due and no stimulus was given."""

    time_s: Array
    target_deg: Array
    condition: Array


def verify(
    signal: Signal, band: Band, reference: str, markers: Markers, stimuli_s: Array
) -> Verification:
    sfreq, length = signal.sfreq, len(signal.uv)
    edges = np.rint(sfreq * np.add.outer(_STIMULUS_S, stimuli_s[np.isfinite(stimuli_s)]))
    stimulated, reach = cover(length, *edges.astype(int)), _CLEAR_CYCLES * sfreq / np.mean(band)
    bad = ~signal.good | stimulated

    def obstacle(time_s: float) -> str:
        if np.isnan(time_s):
            return "not aligned"
        start, stop = round(time_s * sfreq) - round(reach), round(time_s * sfreq) + round(reach)
        if start < 0 or stop > length:
            return "at or past an end of the recording"
        if stimulated[start:stop].any():
            return "near a real pulse"
        return "near an artefact" if bad[start:stop].any() else ""

    causes = [obstacle(time_s) for time_s in markers.time_s]
    kept, unscored = np.array(causes) == "", dict(Counter(filter(None, causes)))
    if not kept.any():
        raise InputError(
            f"none of the {len(kept)} markers can be verified: {list_counts(unscored)}. Check that "
            "the log belongs to this recording, or align them with --sync."
        )
    uv = signal.uv.copy()
    bridge(uv, bad)
    true = phase_at(reference_signal(uv, sfreq, band, reference), sfreq, markers.time_s[kept])
    errors, labels = wrap(true - np.radians(markers.target_deg[kept])), markers.condition[kept]
    overall = score_errors(errors)
    result = Verification(
        overall,
        {str(label): score_errors(errors[labels == label]) for label in np.unique(labels)},
        rayleigh_p(overall),
        int(np.sum(~kept)),
        unscored,
        np.degrees(errors),
        kept,
    )
    _warn_if_missed(result)
    return result


def list_counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in counts.items())


def rayleigh_p(score: PhaseScore) -> float:
    """Zar, Biostatistical Analysis, equation 27.4."""
    n, resultant = score.count, score.count * score.plv
    return float(np.exp(np.sqrt(1 + 4 * n + 4 * (n**2 - resultant**2)) - (1 + 2 * n)))


def _warn_if_missed(result: Verification) -> None:
    if result.p > CHANCE and result.overall.count < ENOUGH_MARKERS:
        _log.warning(
            "too few markers were scored (%d) to show whether the pulses hit. Give the protocol "
            "more shams.",
            result.overall.count,
        )
    elif result.p > CHANCE:
        _log.warning(
            "the %d markers are not locked to the rhythm (p = %.2g). If the recording is from "
            "another amplifier, align it with --sync; check the band and the spatial filter too.",
            result.overall.count,
            result.p,
        )
    elif abs(result.overall.bias_deg) > MOST_BIAS_DEG:
        _log.warning(
            "the markers miss their target by %+.0f° on average. Near 180° the polarity is "
            "reversed; otherwise look for a delay that the tracker was not told of.",
            result.overall.bias_deg,
        )
