"""The part of a recording from which a spatial filter may learn, thinned and cleaned."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from scipy import ndimage, signal

from kfgen.errors import InputError
from kfgen.reading import bridge, marked_bad, read_block
from kfgen.signals import Signal, estimate_spectrum, find_peak
from kfgen.support import Array, Band

_SAMPLES_PER_CYCLE = 8
"""At the band's upper edge, after thinning."""
_MOST_VALUES = 30_000_000
"""Bounds the memory (240 MB); a longer recording's later part is not used."""
_BLOCK_VALUES = 4_000_000
_SEGMENT_CYCLES = 5
_LEAST_CYCLES = 30


@dataclass(frozen=True)
class Calibration:
    """High-passed channels at a rate that suits the band, zero where they cannot be trusted."""

    channels: tuple[str, ...]
    uv: Array
    """Shape (channels, samples)."""
    sfreq: float
    good: Array
    band: Band

    def filtered(self, band: Band, uv: Array | None = None) -> Array:
        """Band-pass the channels, or signals made from them, without shifting their phase."""
        edges = (band[0], min(band[1], 0.45 * self.sfreq))
        sos = signal.butter(4, edges, "band", fs=self.sfreq, output="sos")
        return signal.sosfiltfilt(sos, self.uv if uv is None else uv)

    def covariance(self, band: Band) -> Array:
        clean = self.filtered(band)[:, self.good]
        return clean @ clean.T / clean.shape[1]

    @property
    def surroundings(self) -> Band:
        """The band and an octave either side: what a causal tracker has to contend with."""
        return self.band[0] / 2, self.band[1] * 2

    def snr_db(self, uv: Array) -> float:
        """The height of one signal's peak in the band over its 1/f background."""
        spectrum = estimate_spectrum(Signal(uv=uv, sfreq=self.sfreq, good=self.good), self.band)
        return find_peak(spectrum, self.band).snr_db


def load_calibration(
    raw: mne.io.BaseRaw, channels: Sequence[str], band: Band, stop_s: float
) -> Calibration:
    """Read `channels` up to `stop_s`, a block at a time."""
    sfreq = raw.info["sfreq"]
    step = max(1, int(sfreq / (_SAMPLES_PER_CYCLE * band[1])))
    # Block means do the bulk of the thinning cheaply; a proper filter does the last octaves.
    coarse = max(1, step // 3)
    fine = step // coarse
    stop = int(min(raw.n_times, stop_s * sfreq, _MOST_VALUES // len(channels) * coarse))
    _require_cycles(stop / sfreq, band)
    uv = _block_means(raw, channels, stop, coarse)
    rate = sfreq / coarse

    marked = marked_bad(raw, channels, uv.shape[1], coarse)
    missing = np.any([~np.isfinite(uv).all(axis=0), *marked.values()], axis=0)
    _require_cycles(np.count_nonzero(~missing) / rate, band)
    drift = signal.butter(2, band[0] / 8, "high", fs=rate / fine, output="sos")
    rows = []
    for row in uv:
        bridge(row, missing)
        rows.append(signal.sosfiltfilt(drift, signal.resample_poly(row, 1, fine, padtype="line")))
    uv, rate = np.array(rows), rate / fine

    segment = round(_SEGMENT_CYCLES * rate / np.mean(band))
    bad = ndimage.maximum_filter1d(missing, 2 * fine + 1)[::fine] | _outliers(uv, segment)
    # Fade out well before a bad stretch, since a step would ring in the band.
    fade = ndimage.uniform_filter1d(1.0 - ndimage.maximum_filter1d(bad, segment), segment // 2)
    good = fade > 0.999
    _require_cycles(np.count_nonzero(good) / rate, band)
    return Calibration(tuple(channels), uv * fade, rate, good, band)


def _require_cycles(seconds: float, band: Band) -> None:
    least_s = _LEAST_CYCLES / np.mean(band)
    if seconds < least_s:
        raise InputError(
            f"the recording is too short: choosing a spatial filter at {band[0]:g}-{band[1]:g} Hz "
            f"takes at least {least_s:.1f} s of clean data and has {seconds:.1f} s. "
            "Record a few minutes."
        )


def _block_means(raw: mne.io.BaseRaw, channels: Sequence[str], stop: int, step: int) -> Array:
    means = np.empty((len(channels), stop // step))
    width = max(1, _BLOCK_VALUES // (len(raw.ch_names) * step))
    for start in range(0, means.shape[1], width):
        part = means[:, start : start + width]
        block = read_block(raw, channels, start * step, (start + part.shape[1]) * step)
        part[:] = block.reshape(*part.shape, step).mean(axis=2)
    return means


def _outliers(uv: Array, segment: int) -> Array:
    """Mark segments that are flat throughout, or far louder than usual on any channel."""
    starts = np.arange(0, uv.shape[1], segment)
    lengths = np.diff(starts, append=uv.shape[1])
    # Differences weigh pulses and muscle, which spoil a covariance, above rhythms and blinks.
    power = np.add.reduceat(np.diff(uv, prepend=uv[:, :1]) ** 2, starts, axis=1) / lengths
    usual = np.quantile(power, 0.6, axis=1, keepdims=True)
    loudness = np.max(power / np.maximum(usual, 1e-12), axis=0)
    # With many channels one of them is often loud; the quieter 70% is kept whatever happens.
    loud = loudness > max(25, np.quantile(loudness, 0.7))
    return np.repeat(loud | (loudness < 1e-3), lengths)


def numerical_rank(covariance: Array) -> int:
    """Count the directions that hold more than rounding noise."""
    return int(np.linalg.matrix_rank(covariance, rtol=1e-7, hermitian=True))
