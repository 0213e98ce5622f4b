"""Notice a recording that was filtered offline."""

import logging

import numpy as np
from mne.io import BaseRaw
from numpy.lib.stride_tricks import sliding_window_view

from kfgen.reading.mains import find_notch
from kfgen.reading.survey import window_power
from kfgen.signals import Signal
from kfgen.support import Array, Band

_log = logging.getLogger(__name__)

# Amplifiers' own filters lie outside these, and near half the rate.
_HIGHPASS_HZ = 0.3
_LOWPASS_HZ = 100.0
# Over two thirds of an octave, 1/f² falls by 4 dB.
_CLIFF_DB = 20.0


def warn_if_filtered(raw: BaseRaw, signal: Signal, band: Band) -> None:
    """Warn where the recording lacks frequencies that the amplifier will deliver."""
    top_hz = min(_LOWPASS_HZ, 0.35 * signal.sfreq)
    highpass, lowpass = raw.info["highpass"], raw.info["lowpass"]
    signs = [f"a high-pass at {highpass:.3g} Hz"] if highpass >= _HIGHPASS_HZ else []
    if lowpass < top_hz:
        signs.append(f"a low-pass at {lowpass:.3g} Hz")
    size = round(2 * signal.sfreq)
    starts = np.arange(0, len(signal.uv) - size, max(size // 2, len(signal.uv) // 200))
    starts = starts[[signal.good[start : start + size].all() for start in starts]]
    if len(starts) >= 8:
        freqs, power = window_power(sliding_window_view(signal.uv, size)[starts], signal.sfreq)
        power = np.median(power, axis=0)
        if lowpass >= top_hz and (cliff := _find_cliff(freqs, power, 1.5 * band[1], top_hz)):
            signs.append(f"almost nothing above {cliff:.0f} Hz")
        if notch := find_notch(freqs, power):
            signs.append(f"a notch at {notch} Hz")
    if signs:
        _log.warning(
            "the recording looks filtered offline (%s). The tracker will see the amplifier's raw "
            "signal, so it may do worse than its scores say. Fit to a raw recording if you can.",
            ", ".join(signs),
        )


def _find_cliff(freqs_hz: Array, power: Array, low_hz: float, high_hz: float) -> float | None:
    """Return where the spectrum falls far faster than a brain's does."""

    def level(hz: float) -> float:
        return float(np.median(power[np.abs(freqs_hz - hz) <= max(0.1 * hz, 1)]))

    edges = np.arange(max(low_hz, 10), high_hz)
    steep = (hz for hz in edges if level(0.8 * hz) > level(1.25 * hz) * 10 ** (_CLIFF_DB / 10))
    return next((float(1.25 * hz) for hz in steep), None)
