"""Cut a signal into the part that methods learn from and the part that they are scored on."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from kfgen.comparison.peers import Training
from kfgen.comparison.peers.peer import spread_out
from kfgen.errors import InputError
from kfgen.signals import Signal, estimate_spectrum, find_peak, reference_signal
from kfgen.support import Array, Band

# In cycles: the longest window looks this far back, and the reference about as far ahead.
_MARGIN_CYCLES = 12
_LEAST_CYCLES = 40
_BLOCK_CYCLES = 15
_MOST_SCORED = 4000


@dataclass(frozen=True)
class Split:
    training: Training
    at: Array
    """The held-out samples to score."""
    truth: Array
    """The complex reference at those samples."""
    blocks: Array
    """For each, the number of the stretch that it is resampled with."""


def split_signal(signal: Signal, band: Band, stop: int, reference: str, seed: int) -> Split:
    """Train before sample `stop` and score after it, away from edges and bad data."""
    taught = clear_points(signal.good[:stop], signal.sfreq, band, "to learn from")
    scored = stop + clear_points(signal.good[stop:], signal.sfreq, band, "to score on")
    at = spread_out(scored, _MOST_SCORED)
    past = signal.uv[:stop]
    # Zrenner's filters centre on the peak. Scoring round another would show as bias.
    peak = find_peak(estimate_spectrum(Signal(past, signal.sfreq, signal.good[:stop]), band), band)
    # The training reference is filtered on its own, or it would carry held-out samples.
    truth = reference_signal(past, signal.sfreq, band, reference, peak.freq_hz)
    return Split(
        training=Training(past, signal.sfreq, band, truth, taught, seed),
        at=at,
        truth=reference_signal(signal.uv, signal.sfreq, band, reference, peak.freq_hz)[at],
        blocks=at // round(_BLOCK_CYCLES * signal.sfreq / np.mean(band)),
    )


def clear_points(good: Array, sfreq: float, band: Band, purpose: str) -> Array:
    """Return sample indices that are far enough from the edges and from bad data."""
    period = sfreq / np.mean(band)
    width = 2 * round(_MARGIN_CYCLES * period) + 1
    points = np.flatnonzero(ndimage.minimum_filter1d(good, width, mode="constant", cval=0))
    if len(points) < _LEAST_CYCLES * period:
        raise InputError(
            f"the recording is too short to compare methods: it has {len(points) / sfreq:.1f} s "
            f"{purpose}, clear of edges and bad data, and needs "
            f"{_LEAST_CYCLES * period / sfreq:.1f} s. Record for longer, or change --holdout."
        )
    # About seven a cycle, on a step that does not divide the cycle.
    return points[:: max(1, round(period / 7.3))]
