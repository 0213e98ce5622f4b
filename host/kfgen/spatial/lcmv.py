"""The linearly constrained minimum-variance beamformer of Gordon et al. (2021), by MNE."""

import mne
import numpy as np
from mne.beamformer import apply_lcmv, make_lcmv

from kfgen.arrays import Array
from kfgen.spatial.calibration import Calibration, numerical_rank
from kfgen.spatial.head import Region

# MNE's default. With less, a beamformer cancels the very source that its head model misplaces.
_REGULARISATION = 0.05


def lcmv_filter(data: Calibration, region: Region) -> Array:
    """Return one set of weights for the region: the leading component of its dipoles' filters."""
    names = [region.channels[name] for name in data.channels]
    # A beamformer's response to each channel alone is its weights, with the reference included.
    probe = mne.EvokedArray(np.eye(len(names)), mne.create_info(names, data.sfreq, "eeg"))
    probe.set_eeg_reference(projection=True)
    centring = np.eye(len(names)) - 1 / len(names)
    covariance = centring @ data.covariance(data.surroundings) @ centring
    filters = make_lcmv(
        probe.info,
        region.forward,
        mne.Covariance(covariance * 1e-12, names, [], [], int(data.good.sum())),
        reg=_REGULARISATION,
        pick_ori=None if mne.forward.is_fixed_orient(region.forward) else "max-power",
        weight_norm="unit-noise-gain",
        rank={"eeg": numerical_rank(covariance)},
    )
    weights = apply_lcmv(probe, filters).data[region.sources]
    # Dipoles on facing banks of a sulcus have opposite signs, so a plain mean would cancel.
    leading = np.linalg.eigh(weights @ data.covariance(data.band) @ weights.T)[1][:, -1]
    return leading @ weights
