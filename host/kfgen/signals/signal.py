"""The values that pass from a recording to the fit: a spatial filter and its output."""

import hashlib
from dataclasses import dataclass

from kfgen.support import Array


@dataclass(frozen=True)
class SpatialFilter:
    """A weighted sum of channels."""

    kind: str
    """channel, laplacian, weights, ssd, ica or lcmv."""
    channels: tuple[str, ...]
    """Spelt as in the recording, in wiring order."""
    weights: tuple[float, ...]
    description: str
    """One line for the user: what was chosen, and why where kfgen chose."""
    pattern: tuple[float, ...] | None = None
    """How the source projects onto `channels`, where the method yields it."""
    dropped_pattern: tuple[tuple[str, float], ...] = ()
    """The same at each electrode that the filter was learnt from and then left out."""


@dataclass(frozen=True)
class Signal:
    """One spatially filtered time series."""

    uv: Array
    """Shape (samples,), in µV, always finite."""
    sfreq: float
    good: Array
    """Shape (samples,); False where a sample must be left out of fits and scores."""

    def sha256(self) -> str:
        """What `tracker.json` keeps to know its recording again."""
        return hashlib.sha256(self.uv.astype("<f8", order="C", copy=False).data).hexdigest()
