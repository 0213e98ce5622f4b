"""The forward-backward band-pass that several peers apply to each window."""

import numpy as np
from scipy import signal

from kfgen.support import Array, Band


def filter_both_ways(rows: Array, order: int, sfreq: float, band: Band) -> Array:
    """The same as `filtfilt` with a Hamming FIR, and far quicker on many rows."""
    taps = signal.firwin(order + 1, band, pass_zero=False, fs=sfreq)
    padded = np.pad(rows, ((0, 0), (order, order)), "reflect", reflect_type="odd")
    return signal.fftconvolve(padded, np.convolve(taps, taps)[None], "valid", axes=1)
