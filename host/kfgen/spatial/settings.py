"""The user's choice of spatial filter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Literal

from kfgen.errors import InputError

if TYPE_CHECKING:
    from mne import Forward

Weights = str | PathLike[str] | Mapping[str, float]
METHODS = ("ssd", "ica", "lcmv")

# The methods that read each setting.
_READ_BY = {
    "near": METHODS,
    "component": ("ssd", "ica"),
    "movement": ("ica",),
    "forward": ("lcmv",),
    "position_mm": ("lcmv",),
    "radius_mm": ("lcmv",),
}


@dataclass(frozen=True, kw_only=True)
class Spatial:
    """How to reduce a recording's channels to one signal.

    Give at most one of `channel`, `laplacian`, `weights` and `method`. With none, kfgen takes the
    only channel, else a C3 Laplacian, else the channel with the strongest rhythm.
    """

    channel: str | None = None
    """One electrode."""
    average_reference: bool = False
    """Subtract the mean of all usable channels from `channel`."""
    laplacian: str | None = None
    """The centre of a Hjorth Laplacian; its neighbours come from the montage."""
    weights: Weights | Sequence[Weights] | None = None
    """A weights file or ``{channel: weight}``. Several are averaged."""
    method: Literal["ssd", "ica", "lcmv"] | None = None
    """A filter learnt from the recording."""
    near: str | None = None
    """The electrode above the source, at which the source counts as positive. LCMV: C3."""
    component: int | None = None
    """SSD, ICA: take this component, counting from 1, instead of the best."""
    movement: Sequence[str] | None = None
    """ICA: the annotations that mark movement. Empty ranks components by SNR alone."""
    forward: "str | PathLike[str] | Forward | None" = None
    """LCMV: an MNE forward solution or its file, instead of a spherical head."""
    position_mm: tuple[float, float, float] | None = None
    """LCMV: the source's position in MNE's head coordinates."""
    radius_mm: float | None = None
    """LCMV: the radius of the region round the source; 0 is a point. Default 5."""
    invert: bool = False
    """Reverse the filter's sign, which swaps peak and trough."""

    def __post_init__(self) -> None:
        given = [
            name
            for name in ("channel", "laplacian", "weights", "method")
            if getattr(self, name) is not None
        ]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} are different spatial filters. Give one.")
        if self.method not in (None, *METHODS):
            raise InputError(f"method is {self.method!r}; use one of {', '.join(METHODS)}.")
        if self.average_reference and self.channel is None:
            raise InputError("an average reference applies to one electrode. Add --channel NAME.")
        for name, methods in _READ_BY.items():
            if getattr(self, name) is not None and self.method not in methods:
                option = "--" + name.replace("_", "-")
                raise InputError(f"{option} needs --spatial {' or '.join(methods)}.")
        self._check_numbers()

    def _check_numbers(self) -> None:
        if self.component is not None and self.component < 1:
            raise InputError(f"--component is {self.component}; components count from 1.")
        if self.radius_mm is not None and not 0 <= self.radius_mm <= 30:
            raise InputError(f"--radius-mm is {self.radius_mm:g}; use 0 to 30.")
        position = self.position_mm
        if position is not None and (len(position) != 3 or not all(map(math.isfinite, position))):
            raise InputError(f"--position-mm is {position}; give three numbers, X Y Z.")
