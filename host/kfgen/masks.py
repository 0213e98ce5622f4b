"""The stretches in which a mask over samples is True."""

import numpy as np

from kfgen.arrays import Array


def stretches(mask: Array) -> Array:
    """Return shape (stretches, 2): each one's first sample, and the one past its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
