"""Look for the clearest peak in each of the usual bands, among many candidate signals."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.artefacts import find_stuck
from kfgen.reading.blocks import iter_blocks
from kfgen.reading.channels.names import canonical_name
from kfgen.reading.extract import leave_out
from kfgen.signals import Signal, SpatialFilter, Spectrum, estimate_spectrum, find_peak
from kfgen.support import Band

BANDS = {"slow": (0.5, 2.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}
_ENOUGH_HZ = 250
_MOST_VALUES = 5_000_000
"""Bounds the memory; a longer recording's later part is not searched."""
_LEAST_CYCLES = 20
_LEAST_S = 8.0
# Blinks and eye movements pass for slow and theta rhythms at these electrodes.
_NEAR_EYES = re.compile(r"(fp|af)(z|\d+)|ft?(7|8|9|10)")
# A peak within this share of the band's octaves from an edge gets a band of its own.
_MARGIN = 0.15


@dataclass(frozen=True)
class Sighting:
    """A peak that stands clear of the 1/f background."""

    name: str
    peak_hz: float
    snr_db: float
    band_hz: Band
    """A band to track it in."""
    spatial: SpatialFilter


def find_rhythms(raw: BaseRaw, candidates: Sequence[SpatialFilter]) -> list[Sighting]:
    """Return the highest peak of each band for each kind of filter, highest first."""
    seen = [
        sighting
        for spatial, signal in _thinned(raw, candidates)
        for name in BANDS
        if (sighting := _look(name, spatial, signal))
    ]
    best: list[Sighting] = []
    for new in sorted(seen, key=lambda sighting: -sighting.snr_db):
        alike = (old for old in best if old.spatial.kind == new.spatial.kind)
        # A peak at the border of two bands is seen from both.
        if not any(o.name == new.name or abs(o.peak_hz / new.peak_hz - 1) < 0.15 for o in alike):
            best.append(new)
    return best


def _thinned(
    raw: BaseRaw, candidates: Sequence[SpatialFilter]
) -> Iterator[tuple[SpatialFilter, Signal]]:
    channels = list(dict.fromkeys(name for spatial in candidates for name in spatial.channels))
    step = max(int(raw.info["sfreq"] / _ENOUGH_HZ), 1)
    sfreq, parts = raw.info["sfreq"] / step, []
    for block in iter_blocks(raw, channels, multiple=step):
        whole = block[:, : block.shape[1] // step * step]
        parts.append(whole.reshape(len(channels), -1, step).mean(axis=2))
        if len(parts) * parts[0].size > _MOST_VALUES:
            break
    rows = dict(zip(channels, np.hstack(parts), strict=True))
    for spatial in candidates:
        used = {name: rows[name] for name in spatial.channels}
        uv = np.dot(spatial.weights, list(used.values()))
        if len(uv) > 1:
            stuck = np.any([find_stuck(row, sfreq) for row in used.values()], axis=0)
            faults = leave_out(raw, spatial, uv, stuck, step)
            yield spatial, Signal(uv, sfreq, ~np.any(list(faults.values()), axis=0))


def _power(spectrum: Spectrum, band: Band) -> float:
    return float(spectrum.density[np.digitize(spectrum.freqs_hz, band) == 1].sum())


def _look(name: str, spatial: SpatialFilter, signal: Signal) -> Sighting | None:
    low, high = band = BANDS[name]
    short = signal.good.sum() / signal.sfreq < max(_LEAST_S, _LEAST_CYCLES / np.mean(band))
    ocular = high <= 8 and _NEAR_EYES.fullmatch(canonical_name(spatial.channels[0]))
    if short or ocular or high > signal.sfreq / 3:
        return None
    try:
        spectrum = estimate_spectrum(signal, band)
    except InputError:  # the clean stretches are too short for this band
        return None
    if name == "slow" and _power(spectrum, band) < 2 * _power(spectrum, (high, 30)):
        return None  # any high-pass makes a hump here, but slow waves outweigh all that is faster
    peak = find_peak(spectrum, band)
    # At the very edge, the highest point is the flank of something outside the band.
    if not peak.clear or not low < peak.freq_hz < high:
        return None
    place = np.log(peak.freq_hz / low) / np.log(high / low)
    if name == "beta" or not _MARGIN < place < 1 - _MARGIN:
        share, grain = (0.5, 0.1) if name == "slow" else (0.25, 0.5)
        low, high = (
            round(round(peak.freq_hz * (1 + s) / grain) * grain, 1) for s in (-share, share)
        )
    return Sighting(name, peak.freq_hz, peak.snr_db, (low, high), spatial)
