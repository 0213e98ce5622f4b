"""A signal's spectrum, and the rhythm's peak over the 1/f background."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, stats
from scipy.signal import get_window

from kfgen.errors import InputError
from kfgen.signals.signal import Signal
from kfgen.support import Array, Band, stretches

_SEGMENT_CYCLES = 32
_TYPICAL_CYCLES = 12
_LEVELLING = 0.75
_SHORTEST_CYCLES = 3
_BATCH_VALUES = 2_000_000
_CLEAR_DB = 3.0
_TONE_SHARE = 0.95


@dataclass(frozen=True)
class Spectrum:
    freqs_hz: Array
    density: Array
    """One-sided, in µV²/Hz."""
    seconds: float = np.inf
    """Of data behind the estimate."""


@dataclass(frozen=True)
class Peak:
    freq_hz: float
    snr_db: float
    """The smoothed spectrum over the background, at the peak."""
    clear: bool
    """Whether this is a rhythm, rather than a slope or a chance bump."""
    exponent: float
    """α of the background, which falls as 1/f^α."""
    background: float
    """The background's density at the peak, in µV²/Hz."""


def estimate_spectrum(signal: Signal, band: Band) -> Spectrum:
    """Welch's method on the good stretches, with a resolution that suits `band`."""
    return _welch(signal, band, _SEGMENT_CYCLES, 0)


def typical_spectrum(signal: Signal, band: Band) -> Spectrum:
    """A coarser spectrum in which quiet and loud moments count alike, as they do for the phase.

    A tracker fitted to this one does better on new data, since a few bursts cannot steer it.
    """
    return _welch(signal, band, _TYPICAL_CYCLES, _LEVELLING)


def is_tone(spectrum: Spectrum, band: Band) -> bool:
    """Whether one line holds nearly all of the band's power, as only a signal generator's does."""
    freqs, reach = spectrum.freqs_hz, 2 * spectrum.freqs_hz[1]
    power = spectrum.density * (freqs > band[0] - reach) * (freqs < band[1] + reach)
    return bool(np.convolve(power, np.ones(4)).max() > _TONE_SHARE * power.sum())


def _welch(signal: Signal, band: Band, cycles: float, levelling: float) -> Spectrum:
    # A narrow band needs more cycles to be resolved.
    cycles *= max(1, 0.4 * np.mean(band) / (band[1] - band[0]))
    size, starts = _segments(signal, band, cycles)
    window, ramp = get_window("hann", size), np.linspace(-1, 1, size)
    freqs = fft.rfftfreq(size, 1 / signal.sfreq)
    inside = (freqs > band[0] - freqs[1] / 2) & (freqs < band[1] + freqs[1] / 2)
    power, weight = np.zeros(len(freqs)), 0.0
    for batch in np.array_split(starts, min(len(starts) * size // _BATCH_VALUES + 1, len(starts))):
        rows = sliding_window_view(signal.uv, size)[batch]
        rows = rows - rows.mean(axis=1, keepdims=True)
        # The slope is weighted by the window, or a strong rhythm would leak into it.
        rows -= np.outer(rows @ (ramp * window) / (ramp**2 @ window), ramp)
        powers = np.abs(fft.rfft(rows * window)) ** 2
        weights = (powers[:, inside].sum(axis=1) + 1e-100) ** -levelling
        power, weight = power + weights @ powers, weight + weights.sum()
    density = 2 * power / (weight * signal.sfreq * window @ window)
    return Spectrum(
        freqs,
        np.maximum(density, 1e-14 * density.max() + 1e-100),
        float(signal.good.sum() / signal.sfreq),
    )


def _segments(signal: Signal, band: Band, cycles: float) -> tuple[int, Array]:
    """The longest segments that cover at least half of the good samples, and their starts."""
    cycle = signal.sfreq / np.mean(band)
    clean = stretches(signal.good)
    lengths = np.diff(clean).ravel()
    size = int(min(cycles * cycle, max(lengths.sum() / 2, _SHORTEST_CYCLES * cycle)))
    while lengths[lengths >= size].sum() < max(lengths.sum() / 2, 1):
        size = int(0.8 * size)
        if size < _SHORTEST_CYCLES * cycle - 1:
            raise InputError(
                f"the clean stretches of the recording are too short for {band[0]:g}-{band[1]:g} "
                f"Hz: most must last {_SHORTEST_CYCLES / np.mean(band):.2g} s. Record for longer, "
                "without artefacts."
            )
    starts = [
        np.linspace(start, stop - size, 1 + int(np.ceil(4 * (stop - start - size) / size)))
        for start, stop in clean[lengths >= size]
    ]
    return size, np.concatenate(starts).astype(int)


def find_peak(spectrum: Spectrum, band: Band) -> Peak:
    """Find where, within `band`, the spectrum stands highest over a power law."""
    low, high = band
    freqs, step = spectrum.freqs_hz[1:], spectrum.freqs_hz[1]
    slope, offset = _power_law(spectrum, band)
    background = np.exp(offset) * freqs**slope
    blur_hz = max((high - low) / 16, step / 2)
    ratio_db = 10 * np.log10(
        ndimage.gaussian_filter1d(spectrum.density[1:] / background, blur_hz / step)
    )
    inside = np.flatnonzero((freqs > low - step / 2) & (freqs < high + step / 2))
    top = inside[np.argmax(ratio_db[inside])]

    # A peak falls away on both sides, by more than chance would make it.
    reach = int(np.ceil((high - low) / step))
    sides = ratio_db[max(top - reach, 0) : top + 1], ratio_db[top : top + reach + 1]
    prominence_db = ratio_db[top] - max(side.min() for side in sides)
    chance_db = 3 * 4.34 / np.sqrt(spectrum.seconds * 2 * np.sqrt(np.pi) * blur_hz)
    clear = min(ratio_db[top], prominence_db + 1) > max(_CLEAR_DB, chance_db)

    # The vertex of a parabola through three bins places the peak between them.
    before, at, after = np.pad(ratio_db, 1, "edge")[top : top + 3]
    bend = before - 2 * at + after
    shift = np.clip((before - after) / (2 * bend), -0.5, 0.5) if bend < 0 else 0
    freq_hz = float(np.clip(freqs[top] + shift * step, low, high))
    return Peak(freq_hz, float(at), bool(clear), -slope, float(np.exp(offset) * freq_hz**slope))


def _power_law(spectrum: Spectrum, band: Band) -> tuple[float, float]:
    """A robust line through the log spectrum on both sides of the band."""
    low, high = band
    step, top = spectrum.freqs_hz[1], 0.8 * spectrum.freqs_hz[-1]
    flanks = np.concatenate(
        [np.geomspace(low / 3, low / 1.15, 16), np.geomspace(high * 1.15, high * 3, 16)]
    )
    flanks = flanks[(flanks >= step) & (flanks <= top)]
    if len(flanks) < 4:
        flanks = np.geomspace(step, top, 16)
    # Each point is the mean over a tenth of its frequency.
    total = np.cumsum(spectrum.density[::-1])[::-1]
    below, above = (
        np.interp(flanks * edge, spectrum.freqs_hz - step / 2, total) for edge in (0.95, 1.05)
    )
    levels = np.maximum((below - above) * step / (0.1 * flanks), spectrum.density.min())
    line = stats.theilslopes(np.log(levels), np.log(flanks), method="joint")
    return float(line.slope), float(line.intercept)
