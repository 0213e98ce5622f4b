"""Mansouri et al. (2017): the FFT and AR forecasters against noise, and band by band."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy.signal import hilbert, sosfilt
from tools.reproduce.recordings import first_half_filter, load

from kfgen.comparison.methods import train_model
from kfgen.comparison.peers import Peer
from kfgen.comparison.peers.mansouri import ArForecast, FftForecast, elliptic
from kfgen.comparison.peers.peer import spread_out
from kfgen.comparison.split import split_signal
from kfgen.reading.extract import extract_signal
from kfgen.signals.circular import phase_at, score_errors
from kfgen.signals.reference import reference_signal
from kfgen.signals.signal import Signal
from kfgen.spatial.settings import Spatial
from kfgen.support.arrays import Array, Band

ALPHA = (8.0, 13.0)
BANDS = ((2.0, 4.0), (4.0, 8.0), ALPHA, (13.0, 20.0), (20.0, 30.0), (30.0, 40.0), (40.0, 50.0))
SNRS_DB = (-25, -20, -15, -10, -5, 0, 10)
RECORDINGS = ("S001R02", "S002R04", "S004R03", "S007R04", "S022R04")
ELECTRODES = ("POz", "C3", "Fz")
AHEAD_S = 0.025
"""The middle of the paper's 50 ms forecast, and whole samples at 160 Hz."""
_WINDOWS_S = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_TUNING_POINTS, _SCORED_POINTS = 200, 600


def against_noise(snrs_db: Sequence[float] = SNRS_DB) -> dict[str, list[float]]:
    """The PLV of each method at each SNR, for a 10 Hz sine in white noise at 500 Hz."""
    sfreq, seconds = 500.0, 120
    phase = 2 * np.pi * 10 * np.arange(seconds * sfreq) / sfreq
    noise, half = np.random.default_rng(0).normal(size=len(phase)), len(phase) // 2
    plvs: dict[str, list[float]] = {}
    for snr_db in snrs_db:
        uv = 10 * (np.cos(phase) + noise * np.sqrt(0.5 / 10 ** (snr_db / 10)))
        signal = Signal(uv, sfreq, np.ones(len(uv), bool))
        split = split_signal(signal, ALPHA, half, "fir", seed=0)
        at = spread_out(split.at, 3 * _SCORED_POINTS)
        estimates = {
            "fft": Peer(FftForecast(0.3, AHEAD_S), ALPHA).phase(uv, sfreq, at),
            "ar": Peer(ArForecast(0.3, AHEAD_S), ALPHA).phase(uv, sfreq, at),
        }
        for model, objective in (("bank", "reference"), ("pink", "likelihood")):
            options = {"objective": objective, "lead_ms": 1000 * AHEAD_S, "mains": 60}
            trained = train_model(model, split.training, signal.good[:half], **options)
            estimates[model] = trained.phase(uv, at)
        for name, estimate in estimates.items():
            errors = estimate - phase[at] - 2 * np.pi * 10 * AHEAD_S
            plvs.setdefault(name, []).append(score_errors(errors).plv)
    return plvs


@dataclass(frozen=True)
class Outcome:
    """One value for each signal."""

    plv: Array
    window_s: Array


def by_band(
    folder: Path,
    band: Band,
    names: Sequence[str] = RECORDINGS,
    electrodes: Sequence[str] = ELECTRODES,
) -> dict[str, Outcome]:
    """Score each method against the `lagging` reference and the `zero-phase` one."""
    rows: dict[str, list[tuple[float, float]]] = {}
    for name in names:
        raw = load(folder, name)
        for electrode in electrodes:
            signal = extract_signal(raw, first_half_filter(raw, Spatial(channel=electrode), band))
            for method, row in _score_signal(signal, band).items():
                rows.setdefault(method, []).append(row)
    return {method: Outcome(*np.transpose(each)) for method, each in rows.items()}


def _score_signal(signal: Signal, band: Band) -> dict[str, tuple[float, float]]:
    uv, sfreq, half = signal.uv, signal.sfreq, len(signal.uv) // 2
    split = split_signal(signal, band, half, "fir", seed=0)
    taught = spread_out(split.training.points, _TUNING_POINTS)
    scored = spread_out(split.at, _SCORED_POINTS)
    references = {
        "lagging": hilbert(sosfilt(elliptic(band, sfreq), uv - uv[0])),
        "zero-phase": reference_signal(uv, sfreq, band),
    }

    def plv(phase: Array, reference: str, at: Array) -> float:
        truth = phase_at(references[reference], sfreq, at / sfreq + AHEAD_S)
        return score_errors(phase - truth).plv

    rows = {}
    for method, forecaster in (("fft", FftForecast), ("ar", ArForecast)):
        for reference in references:
            # The lagging reference has the filter's phase in it, so nothing is to be taken off.
            corrections = (True, False) if reference == "zero-phase" else (False,)
            peers = [
                Peer(forecaster(past_s, AHEAD_S, corrected), band)
                for past_s, corrected in product(_WINDOWS_S, corrections)
            ]
            best = max(peers, key=lambda p: plv(p.phase(uv, sfreq, taught), reference, taught))
            held_out = plv(best.phase(uv, sfreq, scored), reference, scored)
            rows[f"{method} {reference}"] = held_out, best.estimator.window_s(band)
    bank = train_model("bank", split.training, signal.good[:half], lead_ms=1000 * AHEAD_S, mains=60)
    rows["bank zero-phase"] = plv(bank.phase(uv, scored), "zero-phase", scored), np.nan
    return rows
