"""Filters that follow from electrode names: one channel, a Laplacian, or the default."""

import logging

import mne
import numpy as np

from kfgen.errors import InputError
from kfgen.reading import canonical_name, match_channel, signal_channels, usable_channels
from kfgen.signals import SpatialFilter
from kfgen.spatial.calibration import load_calibration
from kfgen.spatial.montage import Ring, positions, ring_round, standard_positions
from kfgen.support import Band

logger = logging.getLogger(__name__)


def channel_filter(raw: mne.io.BaseRaw, name: str, average_reference: bool) -> SpatialFilter:
    channel = match_channel(name, signal_channels(raw))
    if not average_reference:
        return _single(channel, f"channel {channel}")
    others = [other for other in usable_channels(raw) if other != channel]
    if not others:
        raise InputError(
            f"{channel} is the only usable channel, so there is no average to subtract. "
            "Leave out --average-reference."
        )
    share = 1 / (len(others) + 1)
    return SpatialFilter(
        kind="channel",
        channels=(channel, *others),
        weights=(1 - share, *[-share] * len(others)),
        description=f"channel {channel} against the average of {len(others) + 1} channels",
    )


def laplacian_filter(raw: mne.io.BaseRaw, name: str, max_channels: int) -> SpatialFilter:
    centre = match_channel(name, signal_channels(raw))
    usable = usable_channels(raw)
    if centre not in usable:
        raise InputError(
            f"{centre} is flat, railed or marked bad, so it cannot be a Laplacian's centre. "
            "Fix the electrode, or choose another."
        )
    places = positions(raw.info, usable)
    if centre not in places:
        raise InputError(
            f"{centre} is not a 10-05 name and the recording gives no position for it, so its "
            "neighbours are unknown. List them in a file for --weights."
        )
    ring = ring_round(centre, places, min(4, max_channels - 1))
    if len(ring.channels) < 2:
        raise InputError(
            f"a Laplacian needs at least two usable neighbours, and {centre} has "
            f"{len(ring.channels)} that this source can read. Use --channel or --weights."
        )
    if not ring.surrounds:
        logger.warning(
            "%s do not surround %s, so this Laplacian lets distant sources through.",
            ", ".join(ring.channels),
            centre,
        )
    return _hjorth(centre, ring, "")


def surrounded(raw: mne.io.BaseRaw, channel: str) -> bool:
    """Whether this usable channel has the neighbours all round that a Laplacian needs."""
    places = positions(raw.info, usable_channels(raw))
    return channel in places and ring_round(channel, places, 4).surrounds


def automatic_filter(
    raw: mne.io.BaseRaw, band: Band, stop_s: float, max_channels: int
) -> SpatialFilter:
    """The only channel, else a C3 Laplacian, else the channel with the strongest rhythm."""
    channels = signal_channels(raw)
    if len(channels) == 1:
        return _single(channels[0], f"channel {channels[0]}, the only one")
    usable = usable_channels(raw)
    if not usable:
        raise InputError(
            "every channel is flat, railed or marked bad. Check the electrodes and record again."
        )
    if len(usable) == 1:
        return _single(usable[0], f"channel {usable[0]}, the only usable one")

    places = positions(raw.info, usable)
    named = standard_positions(usable)
    for centre in (name for name in places if name in named and canonical_name(name) == "c3"):
        ring = ring_round(centre, places, min(4, max_channels - 1))
        if ring.surrounds:
            return _hjorth(centre, ring, " (the default)")

    data = load_calibration(raw, usable, band, stop_s)
    snr_db = [data.snr_db(row) for row in data.uv]
    best = int(np.argmax(snr_db))
    return _single(
        usable[best],
        f"channel {usable[best]}, the strongest {band[0]:g}-{band[1]:g} Hz rhythm of "
        f"{len(usable)} usable channels (there is no C3 with neighbours all round)",
    )


def _single(channel: str, description: str) -> SpatialFilter:
    return SpatialFilter("channel", (channel,), (1.0,), description)


def _hjorth(centre: str, ring: Ring, remark: str) -> SpatialFilter:
    count = len(ring.channels)
    return SpatialFilter(
        kind="laplacian",
        channels=(centre, *ring.channels),
        weights=(1.0, *[-1 / count] * count),
        description=f"Laplacian of {centre} against {', '.join(ring.channels)}{remark}",
    )
