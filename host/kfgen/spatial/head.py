"""Forward solutions for the beamformer: the user's, or a spherical head."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike

import mne
import numpy as np

from kfgen.errors import InputError
from kfgen.reading import canonical_name
from kfgen.spatial.montage import head_sphere, standard_positions
from kfgen.spatial.settings import Spatial
from kfgen.support import Array

DEFAULT_ELECTRODE = "C3"
_DEFAULT_RADIUS_MM = 5.0
"""Gordon et al. (2021) took the dipoles within a diameter of 1 cm."""
_DEPTH_M = 0.022
"""From the scalp to the middle of a gyrus."""
_BRAIN = 0.89
"""Of the sphere's radius; the innermost shell of MNE's model ends at 0.90."""
_LEAST_CHANNELS = 8


@dataclass(frozen=True)
class Region:
    """The sources to listen to."""

    forward: mne.Forward
    channels: dict[str, str]
    """From the recording's name for a channel to the forward solution's."""
    sources: Array
    """Indices into the forward solution's sources."""
    description: str


def find_region(spatial: Spatial, channels: Sequence[str]) -> Region:
    radius_m = (_DEFAULT_RADIUS_MM if spatial.radius_mm is None else spatial.radius_mm) / 1000
    if spatial.position_mm is None:
        where = f"under {spatial.near or DEFAULT_ELECTRODE}"
    else:
        where = "at ({:g}, {:g}, {:g}) mm".format(*spatial.position_mm)

    if spatial.forward is None:
        places = standard_positions(channels)
        names = _enough({name: name for name in places}, "have 10-05 names")
        centre = _target(spatial, {})
        forward = _spherical_forward(places, centre, radius_m)
        head = "a spherical head"
    else:
        forward = _read_forward(spatial.forward)
        spelt = {canonical_name(name): name for name in forward.ch_names}
        shared = {n: spelt[canonical_name(n)] for n in channels if canonical_name(n) in spelt}
        names = _enough(shared, "are in the forward solution")
        own = {canonical_name(ch["ch_name"]): ch["loc"][:3] for ch in forward["info"]["chs"]}
        centre = _nearest_source(forward, _target(spatial, own), where)
        head = "the given forward solution"
    sources = np.flatnonzero(
        np.linalg.norm(forward["source_rr"] - centre, axis=1) <= radius_m + 1e-6
    )
    return Region(forward, names, sources, f"{where} in {head}")


def _enough(names: dict[str, str], condition: str) -> dict[str, str]:
    if len(names) < _LEAST_CHANNELS:
        raise InputError(
            f"a beamformer needs at least {_LEAST_CHANNELS} usable channels that {condition}, and "
            f"there are {len(names)}. Give a matching --forward, or use --spatial ssd."
        )
    return names


def _target(spatial: Spatial, electrodes: dict[str, Array]) -> Array:
    if spatial.position_mm is not None:
        return np.array(spatial.position_mm) / 1000
    name = spatial.near or DEFAULT_ELECTRODE
    middle, radius = head_sphere()
    own = electrodes.get(canonical_name(name))
    scalp = standard_positions([name]).get(name) if own is None else own
    if scalp is None:
        raise InputError(f"--near {name!r} is not a 10-05 name. Use one, or --position-mm.")
    height = np.linalg.norm(scalp - middle)
    return middle + (scalp - middle) / height * ((height if electrodes else radius) - _DEPTH_M)


def _spherical_forward(places: dict[str, Array], centre: Array, radius_m: float) -> mne.Forward:
    middle, radius = head_sphere()
    if np.linalg.norm(centre - middle) > _BRAIN * radius:
        raise InputError(
            "--position-mm is outside the spherical head's brain, which reaches "
            f"{1000 * _BRAIN * radius:.0f} mm from {np.round(1000 * middle).tolist()}. "
            "Give head coordinates, or use --near."
        )
    steps = np.array(list(product(range(-2, 3), repeat=3))) / 2
    points = np.unique(centre + radius_m * steps[np.linalg.norm(steps, axis=1) <= 1], axis=0)
    points = points[np.linalg.norm(points - middle, axis=1) <= _BRAIN * radius]
    info = mne.create_info(list(places), 1000.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    upwards = np.tile([0.0, 0.0, 1.0], (len(points), 1))
    space = mne.setup_volume_source_space(pos={"rr": points, "nn": upwards})
    return mne.make_forward_solution(info, None, space, mne.make_sphere_model(middle, radius))


def _read_forward(source: "str | PathLike[str] | mne.Forward") -> mne.Forward:
    try:
        forward = source if isinstance(source, mne.Forward) else mne.read_forward_solution(source)
        forward = mne.pick_types_forward(forward, meg=False, eeg=True)
    except Exception as error:  # MNE's FIF reader raises whatever a damaged file provokes
        raise InputError(
            f"cannot read an EEG forward solution from {source}: {error}. "
            "Save one with mne.write_forward_solution."
        ) from error
    if forward["src"].kind == "surface":
        # As in Gordon et al. (2021), cortical currents flow at right angles to the surface.
        return mne.convert_forward_solution(forward, force_fixed=True)
    return forward


def _nearest_source(forward: mne.Forward, target: Array, where: str) -> Array:
    distance = np.linalg.norm(forward["source_rr"] - target, axis=1)
    if distance.min() > 0.02:
        raise InputError(
            f"the forward solution has no source {where}: the nearest is "
            f"{1000 * distance.min():.0f} mm away. Give --position-mm in head coordinates."
        )
    return forward["source_rr"][np.argmin(distance)]
