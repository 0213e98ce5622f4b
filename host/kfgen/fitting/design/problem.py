"""The fit's data: the power that the tracker will meet, on a few hundred frequencies.

A linear filter's mean squared error is an integral over the spectrum. So a candidate costs the
same whatever the recording's length and rate, and the device's rate may differ from both.
"""

from dataclasses import dataclass

import numpy as np

from kfgen.fitting.design.prefilter import Prefilter
from kfgen.signals import Spectrum
from kfgen.support import Array, Band

NOISE_FLOOR = 0.01
"""White noise that every fit assumes, over the mean density in the band. Without it a fit leans
on frequencies that are empty in a cleaned recording and noisy on the amplifier."""

# Assumed whatever the recording shows, over the band's power: mains this far off its nominal
# frequency, and the offset that a steady drift leaves behind the DC blocker.
_MAINS_POWER, _MAINS_OFFSET = 20.0, 0.002
_DRIFT_POWER = 1.0
# A tone's negative frequency makes the phase ripple twice a cycle. On a bench that is the only
# error, and it would be traded against a noise floor that is not there.
_IMAGE_WEIGHT = 100.0
_LINE_HALF_WIDTH_HZ = 1.5
_GROWTH = 1.1


@dataclass(frozen=True, kw_only=True)
class Problem:
    band: Band
    rate_hz: float
    lead_s: float
    freqs_hz: Array
    width_hz: Array
    """Of each bin; 0 for a line."""
    density: Array
    """Measured, in µV²/Hz, with the mains taken out."""
    assumed: Array
    """The power of mains and drift, in µV²."""
    image: Array
    """Extra weight, in µV², against passing the negative of each frequency."""
    prefilter: Array
    """Its complex response."""
    band_density: float
    trusted: Array
    """The bins round the band, to which a model's density should fit."""

    @property
    def floor(self) -> float:
        return NOISE_FLOOR * self.band_density

    @property
    def power(self) -> Array:
        """All that reaches the prefilter, in µV² a bin."""
        return (self.density + self.floor) * self.width_hz + self.assumed


def pose(
    spectrum: Spectrum, band: Band, prefilter: Prefilter, lead_s: float, tone: bool
) -> Problem:
    rate_hz = prefilter.rate_hz
    density, line_power = _without_lines(spectrum, prefilter.notch_hz)
    edges = _bin_edges(band, rate_hz / 2)
    freqs, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    band_power = float(_binned(spectrum.freqs_hz, density, np.array(band))[0])

    lines = [(prefilter.dc_corner_hz / 100, _DRIFT_POWER * band_power * 100**2)]
    for hz, measured in zip(prefilter.notch_hz, line_power, strict=True):
        line = max(measured, _MAINS_POWER * band_power * (prefilter.notch_hz[0] / hz) ** 4)
        lines += [(hz * (1 + side * _MAINS_OFFSET), line / 2) for side in (-1, 1)]
    line_hz, assumed = np.transpose(lines)

    def bins(values: Array) -> Array:
        return np.pad(values, (0, len(lines)))

    top_hz = min(4 * band[1], 0.85 * spectrum.freqs_hz[-1])
    all_hz = np.concatenate([freqs, line_hz])
    power = _binned(spectrum.freqs_hz, density, edges)
    return Problem(
        band=band,
        rate_hz=rate_hz,
        lead_s=lead_s,
        freqs_hz=all_hz,
        width_hz=bins(width),
        density=bins(power / width),
        image=bins(tone * _IMAGE_WEIGHT * power * (freqs > band[0]) * (freqs < band[1])),
        assumed=np.pad(assumed, (len(freqs), 0)),
        prefilter=prefilter.response(all_hz),
        band_density=band_power / (band[1] - band[0]),
        trusted=bins((freqs > band[0] / 4) & (freqs < top_hz)),
    )


def _without_lines(spectrum: Spectrum, lines_hz: tuple[float, ...]) -> tuple[Array, list[float]]:
    """Bridge the mains lines, and return the power of each."""
    freqs, step = spectrum.freqs_hz, spectrum.freqs_hz[1]
    density, powers = spectrum.density.copy(), []
    for hz in lines_hz:
        near = np.abs(freqs - hz) < max(_LINE_HALF_WIDTH_HZ, 2 * step)
        density[near] = np.interp(freqs[near], freqs[~near], density[~near])
        powers.append(float(np.sum(spectrum.density[near] - density[near]) * step))
    return density, powers


def _bin_edges(band: Band, nyquist_hz: float) -> Array:
    """Even steps across the band and its skirts, and growing steps beyond them."""
    low, high = band
    finest, edges = (high - low) / 32, [0.0]
    while edges[-1] < nyquist_hz:
        hz = edges[-1]
        outside = max(low - hz, hz - high, 0)
        step = max(finest, (_GROWTH - 1) * outside)
        edges.append(hz + min(step, max(low / 16, (_GROWTH - 1) * hz)))
    return np.minimum(edges, nyquist_hz)


def _binned(freqs_hz: Array, density: Array, edges_hz: Array) -> Array:
    """The power between each two edges. Summed from the top, where the values are small."""
    step = freqs_hz[1]
    above = np.append(np.cumsum(density[::-1])[::-1], 0) * step
    return -np.diff(np.interp(edges_hz, np.append(freqs_hz, freqs_hz[-1] + step) - step / 2, above))
