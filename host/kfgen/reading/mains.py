"""Find the mains frequency."""

from collections.abc import Sequence

import numpy as np
from mne.io import BaseRaw

from kfgen.reading.blocks import iter_blocks


def detect_mains(raw: BaseRaw, channels: Sequence[str]) -> int | None:
    """Return 50 or 60, or None where the recording shows neither."""
    from scipy.signal import welch

    block, sfreq = np.nan_to_num(next(iter_blocks(raw, channels))), raw.info["sfreq"]
    freqs, power = welch(block, sfreq, nperseg=min(round(2 * sfreq), block.shape[1]))
    power = power.mean(axis=0)
    for hz in (50, 60):
        off = np.abs(freqs - hz)
        if hz + 1 < sfreq / 2 and power[off < 1].max() > 4 * np.median(power[off < 5]):
            return hz
    return None
