"""Independent components, by MNE's FastICA."""

import warnings

import mne
import numpy as np
from sklearn.exceptions import ConvergenceWarning

from kfgen.arrays import Array
from kfgen.spatial.calibration import Calibration, numerical_rank

_MOST_COMPONENTS = 25
_MOST_SAMPLES = 40_000
# The usual rule of thumb: n components need about 20 n² samples.
_SAMPLES_PER_WEIGHT = 20


def ica_filters(data: Calibration, seed: int) -> Array:
    """Return the unmixing matrix, one row of weights a component."""
    clean = data.filtered(data.surroundings)[:, data.good]
    clean = clean[:, :: -(-clean.shape[1] // _MOST_SAMPLES)]
    affordable = max(2, int(np.sqrt(clean.shape[1] / _SAMPLES_PER_WEIGHT)))
    count = min(_MOST_COMPONENTS, affordable, numerical_rank(np.cov(clean)))
    with mne.use_log_level("error"), warnings.catch_warnings():
        # Gaussian background has no preferred rotation, so its components never settle.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica = mne.preprocessing.ICA(count, random_state=seed, max_iter=200)
        ica.fit(mne.io.RawArray(clean * 1e-6, data.info()))
    return ica.unmixing_matrix_ @ ica.pca_components_[:count] / ica.pre_whitener_.T
