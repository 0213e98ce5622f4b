"""Filters learnt from the recording: SSD, ICA and LCMV."""

import mne
import numpy as np

from kfgen.errors import InputError
from kfgen.reading import usable_channels
from kfgen.signals import SpatialFilter
from kfgen.spatial.calibration import Calibration, load_calibration, numerical_rank
from kfgen.spatial.components import pick_component, rank_components
from kfgen.spatial.head import DEFAULT_ELECTRODE, find_region
from kfgen.spatial.ica import ica_filters
from kfgen.spatial.lcmv import lcmv_filter
from kfgen.spatial.montage import positions
from kfgen.spatial.movement import movement_periods
from kfgen.spatial.pattern import Anchor, find_anchor, orient, pattern_of
from kfgen.spatial.selection import keep_channels
from kfgen.spatial.settings import Spatial
from kfgen.spatial.ssd import ssd_filters
from kfgen.support import Array, Band

_MOTOR = ("C3", "Cz", "C4")


def learnt_filter(
    raw: mne.io.BaseRaw, spatial: Spatial, band: Band, stop_s: float, max_channels: int, seed: int
) -> SpatialFilter:
    channels, near = usable_channels(raw), spatial.near
    with mne.use_log_level("error"):
        region = find_region(spatial, channels) if spatial.method == "lcmv" else None
        if region:
            channels = list(region.channels)
            near = near or (DEFAULT_ELECTRODE if spatial.position_mm is None else None)
        data = _several_channels(raw, channels, band, stop_s)
        anchor = find_anchor(near, raw.info, data.channels) if near else None
        if region:
            weights, title = lcmv_filter(data, region), f"LCMV beamformer {region.description}"
        else:
            weights, title = _component(raw, data, spatial, anchor, seed)

    weights = keep_channels(weights, data.covariance(data.surroundings), max_channels)
    covariance = data.covariance(band)
    weights, positive = orient(weights, covariance, data.channels, anchor)
    used, pattern = np.flatnonzero(weights), pattern_of(weights, covariance)
    count = f"{len(used)} of {len(weights)}" if len(used) < len(weights) else len(used)
    return SpatialFilter(
        kind=str(spatial.method),
        channels=tuple(data.channels[index] for index in used),
        weights=tuple(weights[used].tolist()),
        description=f"{title}; positive at {positive}; {count} channels",
        pattern=tuple(pattern[used].tolist()),
        dropped_pattern=tuple(
            (data.channels[index], float(pattern[index])) for index in np.flatnonzero(weights == 0)
        ),
    )


def _several_channels(
    raw: mne.io.BaseRaw, channels: list[str], band: Band, stop_s: float
) -> Calibration:
    data = load_calibration(raw, channels, band, stop_s) if len(channels) > 1 else None
    if data is None or numerical_rank(data.covariance(band)) < 2:
        raise InputError(
            "--spatial needs at least two usable channels that differ, and the recording has "
            f"{min(len(channels), 1)}. Use --channel."
        )
    return data


def _component(
    raw: mne.io.BaseRaw, data: Calibration, spatial: Spatial, anchor: Anchor | None, seed: int
) -> tuple[Array, str]:
    if spatial.method == "ssd":
        components = rank_components(data, ssd_filters(data), None)
    else:
        periods = movement_periods(raw, data, spatial.movement)
        components = rank_components(data, ica_filters(data, seed), periods)
    located = positions(raw.info, data.channels)
    motor = [find_anchor(name, raw.info, data.channels) for name in _MOTOR] if located else []
    chosen, reason = pick_component(components, data.channels, spatial.component, anchor, motor)
    return chosen.weights, f"{str(spatial.method).upper()} component {chosen.number}, {reason}"
