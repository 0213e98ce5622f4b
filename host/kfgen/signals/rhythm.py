"""How much of a rhythm a signal holds, by the two measures of Gordon et al. (2021)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.signal import resample_poly

from kfgen.signals.reference import reference_signal
from kfgen.signals.signal import Signal
from kfgen.signals.spectrum import Spectrum, estimate_spectrum
from kfgen.support import Array, Band

_FACTORS = np.array([tenths / 10 for tenths in range(11, 30) if tenths != 20])
_SLIP_OVER_MEDIAN = 5
_SAMPLES_PER_CYCLE = 38
"""250 Hz for 5-8 Hz."""


@dataclass(frozen=True)
class Rhythm:
    peak_hz: float
    peak_snr_db: float
    """The spectrum over IRASA's aperiodic background, where that is highest in the band."""
    band_snr_db: float
    """The same for the power of the whole band."""
    stable_s: Array
    """The length of each stretch between two phase slips."""


def describe_rhythm(signal: Signal, band: Band) -> Rhythm:
    spectrum = estimate_spectrum(signal, band)
    inside = (spectrum.freqs_hz >= band[0]) & (spectrum.freqs_hz <= band[1])
    freqs_hz, density = spectrum.freqs_hz[inside], spectrum.density[inside]
    background = aperiodic_density(spectrum, freqs_hz)
    peak = np.argmax(density / background)
    return Rhythm(
        peak_hz=float(freqs_hz[peak]),
        peak_snr_db=float(10 * np.log10(density[peak] / background[peak])),
        band_snr_db=float(10 * np.log10(density.sum() / background.sum())),
        stable_s=stable_stretches(signal, band),
    )


def aperiodic_density(spectrum: Spectrum, freqs_hz: Array) -> Array:
    """Return IRASA's background (Wen and Liu 2016) at `freqs_hz`.

    Resampling by h and by 1/h moves a peak but leaves the geometric mean of a power law where it
    was. A resampled signal's spectrum is the original's on a stretched axis, so this stretches the
    axis and resamples nothing.
    """
    # Factors that would read the anti-alias filter's skirt are left out.
    count = np.count_nonzero(_FACTORS * freqs_hz.max() <= 0.9 * spectrum.freqs_hz[-1])
    factors = _FACTORS[: max(1, count), None]
    above, below = (
        np.interp(freqs_hz * stretch, spectrum.freqs_hz, spectrum.density)
        for stretch in (factors, 1 / factors)
    )
    return np.median(np.sqrt(above * below), axis=0)


def stable_stretches(signal: Signal, band: Band) -> Array:
    """Return the seconds between phase slips, leaving out stretches that touch bad data.

    A slip is where the phase's second derivative exceeds five times its median size. That
    derivative changes sign in the middle of a slip, so crossings under a cycle apart count as one.
    """
    step = max(1, int(signal.sfreq / (_SAMPLES_PER_CYCLE * np.mean(band))))
    sfreq = signal.sfreq / step
    analytic = reference_signal(resample_poly(signal.uv, 1, step, padtype="line"), sfreq, band)
    bend = np.abs(np.diff(np.unwrap(np.angle(analytic)), 2))
    good = ndimage.minimum_filter1d(signal.good, 2 * step + 1)[::step][1:-1]
    slips = np.flatnonzero(good & (bend > _SLIP_OVER_MEDIAN * np.median(bend[good])))
    lengths = np.diff(slips) - 1
    unbroken = np.diff(np.cumsum(~good)[slips]) == 0
    return lengths[unbroken & (lengths >= sfreq / np.mean(band))] / sfreq
