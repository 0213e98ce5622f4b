"""Gordon et al. (2021): four spatial filters for prefrontal theta."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import filtfilt, firwin, hilbert
from tools.reproduce.recordings import first_half_filter, load

from kfgen.comparison.peers import Peer
from kfgen.comparison.peers.phastimate import GORDON_2021
from kfgen.comparison.split import clear_points
from kfgen.reading.extract import extract_signal
from kfgen.signals.circular import score_errors
from kfgen.signals.rhythm import describe_rhythm
from kfgen.signals.signal import Signal
from kfgen.spatial.settings import Spatial
from kfgen.support.arrays import Array, Band

RECORDINGS = ("S001R01", "S002R04", "S004R03", "S007R04", "S022R04")
_GOLD_FIR_S = 4.0
"""Order 1000 at 250 Hz."""


@dataclass(frozen=True)
class Site:
    band: Band
    electrode: str
    above_source: str


THETA = Site((5.0, 8.0), "Fz", "AFF1h")
MU = Site((10.0, 14.0), "C3", "C3")


@dataclass(frozen=True)
class Result:
    measures: dict[str, Array]
    """For each filter, a row a participant: SNR in dB, median stable stretch in ms, circular SD in
    degrees, and percent within ±45°."""
    correlation: Array
    """Between the filters' true phases, averaged over participants."""


def run(folder: Path, site: Site, names: Sequence[str] = RECORDINGS) -> Result:
    raws = [load(folder, name) for name in names]
    beamformer = Spatial(method="lcmv", near=site.above_source)
    own = [first_half_filter(raw, beamformer, site.band) for raw in raws]
    weights = [dict(zip(each.channels, each.weights, strict=True)) for each in own]

    rows: dict[str, list[list[float]]] = {}
    correlations = []
    for index, raw in enumerate(raws):
        choices = {
            "A": Spatial(channel=site.electrode, average_reference=True),
            "H": Spatial(laplacian=site.electrode),
            "avg": Spatial(weights=weights[:index] + weights[index + 1 :]),
            "ind": Spatial(weights=weights[index]),
        }
        signals = [
            extract_signal(raw, first_half_filter(raw, choice, site.band))
            for choice in choices.values()
        ]
        # Every filter is judged on the same moments.
        half = raw.n_times // 2
        good = np.logical_and.reduce([signal.good[half:] for signal in signals])
        later = [Signal(signal.uv[half:], signal.sfreq, good) for signal in signals]
        at = half + clear_points(good, signals[0].sfreq, site.band, "to score on")
        truths = [_gold_standard(signal, site.band)[at] for signal in signals]
        for name, signal, tail, truth in zip(choices, signals, later, truths, strict=True):
            rhythm = describe_rhythm(tail, site.band)
            phase = Peer(GORDON_2021, site.band).phase(signal.uv, signal.sfreq, at)
            score = score_errors(phase - truth)
            stable_ms = 1000 * float(np.median(rhythm.stable_s))
            row = [rhythm.band_snr_db, stable_ms, score.csd_deg, 100 * score.within_45]
            rows.setdefault(name, []).append(row)
        correlations.append(np.corrcoef(truths))
    return Result({name: np.array(each) for name, each in rows.items()}, np.mean(correlations, 0))


def _gold_standard(signal: Signal, band: Band) -> Array:
    taps = firwin(round(_GOLD_FIR_S * signal.sfreq) + 1, band, pass_zero=False, fs=signal.sfreq)
    return np.angle(hilbert(filtfilt(taps, 1, signal.uv)))
