"""Spatio-spectral decomposition (Nikulin et al. 2011), by MNE."""

import mne
import numpy as np
from mne.decoding import SSD

from kfgen.spatial.calibration import Calibration
from kfgen.support import Array

_COMPONENTS = 12
# Keeps the filter off directions that are empty only because the data were cleaned or are few.
_SHRINKAGE = 0.003


def ssd_filters(data: Calibration) -> Array:
    """Return rows of weights whose power in the band is highest against its flanks."""
    low, high = data.band
    flank = min((high - low) / 2, low / 2, (data.sfreq / 2 - high) / 2)

    def passing(margin: float) -> dict[str, float]:
        return {
            "l_freq": low - margin,
            "h_freq": high + margin,
            "l_trans_bandwidth": flank / 2,
            "h_trans_bandwidth": flank / 2,
        }

    with mne.use_log_level("error"):
        ssd = SSD(
            mne.create_info(len(data.channels), data.sfreq, "eeg"),
            passing(0),
            passing(flank),
            reg=_SHRINKAGE,
            sort_by_spectral_ratio=False,
            rank="full",
        ).fit(data.uv)
    filters = ssd.filters_
    # Re-referencing and cleaning leave directions that hold nothing but rounding noise.
    power = np.vecdot(filters @ data.covariance(data.band), filters) / np.vecdot(filters, filters)
    return filters[power > 1e-7 * power.max()][:_COMPONENTS]
