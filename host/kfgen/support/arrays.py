"""The array types that pass between stages, and the stretches of a mask."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Band = tuple[float, float]
"""Lower and upper edge, in Hz."""


def stretches(mask: Array) -> Array:
    """Return shape (stretches, 2): each one's first sample, and the one past its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
