"""Find the mains frequency."""

from collections.abc import Sequence

import numpy as np
from mne.io import BaseRaw

from kfgen.reading.survey import MAINS_HZ, survey_channels
from kfgen.support import Array

_LINE_RATIO = 4.0
_NOTCH_RATIO = 0.15
# In a shorter recording, chance alone makes such lines and holes.
_ENOUGH_S = 9.0


def _contrast(freqs_hz: Array, power: Array, hz: int) -> tuple[float, float]:
    """Return the power at `hz` over that on its higher side, and over that on its lower side."""
    off = freqs_hz - hz
    parts = [power[(off >= low) & (off <= high)] for low, high in ((-6, -2), (-0.6, 0.6), (2, 6))]
    if not all(len(part) and part.all() for part in parts):
        return 1.0, 1.0
    sides = np.median(parts[0]), np.median(parts[2])
    return parts[1].max() / max(sides), parts[1].min() / min(sides)


def find_notch(freqs_hz: Array, power: Array) -> int | None:
    """Return the mains frequency at which a spectrum has a hole."""
    return next((hz for hz in MAINS_HZ if _contrast(freqs_hz, power, hz)[1] < _NOTCH_RATIO), None)


def detect_mains(raw: BaseRaw, channels: Sequence[str]) -> int | None:
    """Return 50 or 60 from a line in the spectrum, a notch or the header; None if none tells."""
    seen = survey_channels(raw, channels)
    power = seen.power.mean(axis=0)
    # Mains is often plain in a few channels only. The best of many must stand out twice as far.
    spectra = [(power, 1.0), *((row, 0.5) for row in seen.power)]
    lines = {
        hz: max(weight * _contrast(seen.freqs_hz, row, hz)[0] for row, weight in spectra)
        for hz in MAINS_HZ
    }
    strongest = max(lines, key=lines.__getitem__)
    brief = raw.n_times < _ENOUGH_S * raw.info["sfreq"]
    if lines[strongest] > _LINE_RATIO * (10 if brief else 1):
        return strongest
    notch = None if brief else find_notch(seen.freqs_hz, power)
    stated = raw.info["line_freq"]
    return notch or (int(stated) if stated in MAINS_HZ else None)
