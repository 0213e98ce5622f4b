"""Motor maps: the response over the coil's positions."""

from dataclasses import dataclass, field

import numpy as np
from scipy.cluster.hierarchy import fclusterdata
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, QhullError

from kfgen.support import Array

# Under half the usual 5 mm grid, and over the jitter of a navigated coil.
_SAME_SITE_MM = 2.0
_PIXELS = 200


@dataclass(frozen=True)
class Surface:
    """Responses on a regular grid in the scalp's plane, NaN outside the sites."""

    x_mm: Array
    y_mm: Array
    values: Array
    sites_mm: Array
    centre_mm: Array | None


@dataclass(frozen=True)
class MotorMap:
    """One muscle's map in one phase condition."""

    pulses: int
    sites: int
    threshold: float
    """In the response's unit, as is `peak`."""
    peak: float
    area_cm2: float
    """Where the interpolated response reaches the threshold."""
    volume: float
    """The response integrated over that area: its unit times cm²."""
    centre_of_gravity_mm: tuple[float, ...] | None
    """The response-weighted mean of the sites that reach the threshold, in the table's axes."""
    closed: bool
    """False where the outermost sites still respond, so that the true area is larger."""
    surface: Surface = field(repr=False)


def find_plane(positions_mm: Array) -> Array:
    """Return two axes, as columns, along the scalp. Positions in 2D keep their own."""
    if positions_mm.shape[1] == 2:
        return np.eye(2)
    return np.linalg.svd(positions_mm - positions_mm.mean(axis=0), full_matrices=False)[2][:2].T


def draw_map(positions_mm: Array, values: Array, plane: Array, threshold: float) -> MotorMap | None:
    """Average the pulses at each site and interpolate linearly. None if the sites span no area."""
    if len(values) < 3:
        return None
    site = fclusterdata(positions_mm, _SAME_SITE_MM, "distance", method="complete") - 1
    counts = np.bincount(site)
    means = np.bincount(site, values) / counts
    sites = np.column_stack([np.bincount(site, axis) / counts for axis in positions_mm.T])
    flat = sites @ plane
    try:
        mesh = Delaunay(flat)
    except (QhullError, ValueError):
        return None
    pixel_mm = np.ptp(flat, axis=0) / _PIXELS
    x_mm, y_mm = (flat.min(axis=0) + np.outer(np.arange(_PIXELS) + 0.5, pixel_mm)).T
    grid = LinearNDInterpolator(mesh, means)(*np.meshgrid(x_mm, y_mm))
    inside, active, pixel_cm2 = grid >= threshold, means >= threshold, pixel_mm.prod() / 100
    centre = np.average(sites[active], axis=0, weights=means[active]) if active.any() else None
    return MotorMap(
        pulses=len(values),
        sites=len(sites),
        threshold=threshold,
        peak=float(means.max()),
        area_cm2=float(inside.sum() * pixel_cm2),
        volume=float(grid[inside].sum() * pixel_cm2),
        centre_of_gravity_mm=None if centre is None else tuple(map(float, centre)),
        closed=not active[mesh.convex_hull].any(),
        surface=Surface(x_mm, y_mm, grid, flat, None if centre is None else centre @ plane),
    )
