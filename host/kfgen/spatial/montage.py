"""Where electrodes sit, and which of them surround another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import mne
import numpy as np

from kfgen.reading import canonical_name
from kfgen.spatial.leads import numbers_leads
from kfgen.support import Array

# Metres. At the preferred distance a full cap gives the usual C3 ring: FC1, FC5, CP1 and CP5.
_PREFERRED_DISTANCE = 0.052
_REACH = 0.095
_CANDIDATES = 24
_EARS = ("a1", "a2", "m1", "m2")


@dataclass(frozen=True)
class Ring:
    """The neighbours of a Hjorth Laplacian."""

    channels: tuple[str, ...]
    surrounds: bool
    """False where the neighbours lie to one side, as at the rim of a cap."""


@cache
def _standard() -> dict[str, Array]:
    # MNE 1.13 renamed this montage.
    known = mne.channels.get_builtin_montages()
    name = "colin27_1005" if "colin27_1005" in known else "standard_1005"
    montage = mne.channels.make_standard_montage(name)
    montage.apply_trans(mne.channels.compute_native_head_t(montage))
    return {canonical_name(n): xyz for n, xyz in montage.get_positions()["ch_pos"].items()}


def standard_positions(channels: Sequence[str]) -> dict[str, Array]:
    """Return 10-05 positions in head coordinates, in metres; unknown names are left out."""
    if numbers_leads(channels):
        return {}
    standard = _standard()
    return {n: standard[canonical_name(n)] for n in channels if canonical_name(n) in standard}


def positions(info: mne.Info, channels: Sequence[str]) -> dict[str, Array]:
    """Return standard positions, or the recording's own where those cover more channels."""
    standard = standard_positions(channels)
    stored = {entry["ch_name"]: entry["loc"][:3] for entry in info["chs"]}
    own = {name: stored[name] for name in channels if 0.03 < np.linalg.norm(stored[name]) < 0.25}
    return own if len(own) > len(standard) else standard


def fit_sphere(points: Array) -> tuple[Array, float]:
    """Return the centre and radius of the least-squares sphere."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, np.sum(points**2, axis=1))[0][:3]
    return centre, float(np.mean(np.linalg.norm(points - centre, axis=1)))


@cache
def head_sphere() -> tuple[Array, float]:
    """Return the centre and radius, in metres, of the standard head above the ears."""
    points = np.array(list(_standard().values()))
    return fit_sphere(points[points[:, 2] > 0])


def positions_2d(channels: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Flatten the standard montage: nose towards +y, right ear towards +x, equator at radius 1."""
    flat = {}
    for name, position in standard_positions(channels).items():
        x, y, z = position - head_sphere()[0]
        radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
        azimuth = np.arctan2(y, x)
        flat[name] = (float(radius * np.cos(azimuth)), float(radius * np.sin(azimuth)))
    return flat


def ring_round(centre: str, places: dict[str, Array], most: int = 4) -> Ring:
    """Pick up to `most` of `places` that lie evenly round `centre`, about 5 cm from it."""
    distance = {name: float(np.linalg.norm(xyz - places[centre])) for name, xyz in places.items()}
    scalp = [name for name in places if canonical_name(name) not in _EARS]
    reachable = [name for name in scalp if 0.01 < distance[name] < _REACH]
    reachable.sort(key=lambda name: abs(np.log(distance[name] / _PREFERRED_DISTANCE)))
    names = [name for name in places if name in reachable[:_CANDIDATES]]
    if not names or most < 1:
        return Ring((), surrounds=False)

    # Each neighbour as a complex number in the plane that touches the head at the centre.
    normal = places[centre] - head_sphere()[0]
    plane = np.linalg.svd(normal[None])[2][1:]
    offsets = np.array([places[name] - places[centre] for name in names]) @ plane.T @ [1, 1j]
    groups = np.array(list(combinations(range(len(names)), min(most, len(names)))))
    radii = np.array([distance[name] for name in names])[groups]
    points = np.sign(offsets)[groups] * radii
    # A Laplacian cancels a gradient if the first moment vanishes, a saddle if the second does.
    lopsided = np.abs(points.mean(axis=1)) / radii.mean(axis=1)
    elongated = np.abs(np.mean(points**2, axis=1)) / np.mean(radii**2, axis=1)
    misplaced = np.mean(np.log(radii / _PREFERRED_DISTANCE) ** 2, axis=1)
    cost = lopsided + 0.5 * elongated + 4 * misplaced
    if abs(places[centre][0]) < 0.005:
        # On the midline, neither hemisphere should count for more.
        sideways = np.sort(np.array([places[name][0] for name in names])[groups], axis=1)
        cost += np.abs(sideways + sideways[:, ::-1]).mean(axis=1) / _PREFERRED_DISTANCE
    best = np.argmin(cost)
    chosen = tuple(names[index] for index in groups[best])
    return Ring(chosen, surrounds=len(chosen) >= 3 and bool(lopsided[best] < 0.4))
