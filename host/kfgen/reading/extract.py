"""Reduce a recording to one signal."""

import numpy as np
from mne.io import BaseRaw

from kfgen.reading.blocks import iter_blocks
from kfgen.signal import Signal, SpatialFilter


def extract_signal(raw: BaseRaw, spatial: SpatialFilter) -> Signal:
    """Return the weighted sum of channels, with offset and mains left in."""
    weights = np.array(spatial.weights)
    uv = np.concatenate([weights @ block for block in iter_blocks(raw, spatial.channels)])
    good = np.isfinite(uv)
    moving = np.flatnonzero(np.diff(uv))
    if len(moving):
        good[moving[-1] + 1 :] = False
    return Signal(np.nan_to_num(uv), raw.info["sfreq"], good)
