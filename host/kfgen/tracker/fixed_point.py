"""Q formats: whole numbers with a set count of fractional bits."""

from typing import Any

import numpy as np

from kfgen.support import Array

ONE = 2**31
"""In Q31."""


def fixed(values: Array | float, bits: int) -> Any:
    """Round to `bits` fractional bits, and saturate to 32 bits."""
    return np.clip(np.rint(np.multiply(values, 2.0**bits)), 1 - ONE, ONE - 1).astype(int).tolist()
