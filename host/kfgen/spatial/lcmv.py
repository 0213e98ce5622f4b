"""The linearly constrained minimum-variance beamformer of Gordon et al. (2021), by MNE."""

import mne
import numpy as np
from mne.beamformer import apply_lcmv, make_lcmv
from scipy import linalg

from kfgen.spatial.calibration import Calibration, numerical_rank
from kfgen.spatial.head import Region
from kfgen.support import Array

# MNE's default. With less, a beamformer cancels the very source that its head model misplaces.
_REGULARISATION = 0.05


def lcmv_filter(data: Calibration, region: Region) -> Array:
    """Return one set of weights for the region: the leading component of its dipoles' filters."""
    names = [region.channels[name] for name in data.channels]
    # A beamformer's response to each channel alone is its weights, with the reference included.
    probe = mne.EvokedArray(np.eye(len(names)), mne.create_info(names, data.sfreq, "eeg"))
    probe.set_eeg_reference(projection=True)
    centring = np.eye(len(names)) - 1 / len(names)
    covariance = centring @ np.cov(data.uv[:, data.good]) @ centring
    fixed = mne.forward.is_fixed_orient(region.forward)
    filters = make_lcmv(
        probe.info,
        region.forward,
        mne.Covariance(covariance * 1e-12, names, [], [], int(data.good.sum())),
        reg=_REGULARISATION,
        pick_ori=None if fixed else "vector",
        weight_norm="unit-noise-gain",
        rank={"eeg": numerical_rank(covariance)},
    )
    weights = apply_lcmv(probe, filters).data[region.sources]
    in_band = data.covariance(data.band)
    if not fixed:
        around = data.covariance(data.surroundings)
        weights = np.array([_most_rhythmic(axes, in_band, around) for axes in weights])
    # Dipoles on facing banks of a sulcus have opposite signs, so a plain mean would cancel.
    leading = np.linalg.eigh(weights @ in_band @ weights.T)[1][:, -1]
    return leading @ weights


def _most_rhythmic(axes: Array, in_band: Array, around: Array) -> Array:
    """Point a free dipole where the band has the largest share of its power.

    MNE's rule, the most power, follows the background: on real mu it can give up 6 dB of SNR.
    """
    weights = linalg.eigh(axes @ in_band @ axes.T, axes @ around @ axes.T)[1][:, -1] @ axes
    return weights / np.linalg.norm(weights)
