"""From the user's choice and a recording to a weighted sum of channels."""

from dataclasses import replace

import mne

from kfgen.errors import InputError
from kfgen.signals import SpatialFilter
from kfgen.spatial.electrodes import automatic_filter, channel_filter, laplacian_filter
from kfgen.spatial.leads import warn_of_leads
from kfgen.spatial.settings import Spatial
from kfgen.spatial.weights import weights_filter
from kfgen.support import Band


def choose_filter(
    raw: mne.io.BaseRaw,
    spatial: Spatial,
    band: Band,
    *,
    stop_s: float,
    max_channels: int,
    seed: int,
) -> SpatialFilter:
    """Build a filter of at most `max_channels`, learning only from the data before `stop_s`."""
    named = (spatial.channel, spatial.laplacian, spatial.near)
    warn_of_leads([name for name in named if name], raw.ch_names)
    if spatial.channel is not None:
        chosen = channel_filter(raw, spatial.channel, spatial.average_reference)
    elif spatial.laplacian is not None:
        chosen = laplacian_filter(raw, spatial.laplacian, max_channels)
    elif spatial.weights is not None:
        chosen = weights_filter(raw, spatial.weights)
        warn_of_leads(chosen.channels, raw.ch_names)
    elif spatial.method is not None:
        # MNE's decompositions bring in scikit-learn, which takes a second to load.
        from kfgen.spatial.learnt import learnt_filter

        chosen = learnt_filter(raw, spatial, band, stop_s, max_channels, seed)
    else:
        chosen = automatic_filter(raw, band, stop_s, max_channels)

    if len(chosen.channels) > max_channels:
        raise InputError(
            f"the spatial filter ({chosen.description}) needs {len(chosen.channels)} channels and "
            f"this source has {max_channels}. Use --laplacian, fewer weights, or --spatial ssd, "
            "which selects channels to fit."
        )
    return _inverted(chosen) if spatial.invert else chosen


def _inverted(chosen: SpatialFilter) -> SpatialFilter:
    return replace(
        chosen,
        weights=tuple(-weight for weight in chosen.weights),
        pattern=chosen.pattern and tuple(-value for value in chosen.pattern),
        dropped_pattern=tuple((name, -value) for name, value in chosen.dropped_pattern),
        description=f"{chosen.description}; inverted",
    )
