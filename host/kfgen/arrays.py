"""Names for the array types that pass between stages."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Band = tuple[float, float]
"""Lower and upper edge, in Hz."""
