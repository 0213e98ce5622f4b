"""Independent components, by MNE's Infomax."""

import mne
import numpy as np

from kfgen.spatial.calibration import Calibration
from kfgen.spatial.ssd import ssd_filters
from kfgen.support import Array

_MOST_SAMPLES = 40_000


def ica_filters(data: Calibration, seed: int) -> Array:
    """Return the unmixing matrix, one row of weights a component."""
    # A few minutes can unmix only a dozen dimensions. SSD keeps the rhythmic ones; the usual PCA
    # keeps the loud ones, which on real mu can give up 3 dB of SNR.
    reduction = ssd_filters(data)
    if len(reduction) == 1:
        return reduction
    clean = data.filtered(data.surroundings, reduction @ data.uv)[:, data.good]
    clean = clean[:, :: -(-clean.shape[1] // _MOST_SAMPLES)]
    with mne.use_log_level("error"):
        # Infomax seeks sources that come in bursts. FastICA at times leaves two rhythms mixed.
        ica = mne.preprocessing.ICA(len(clean), method="infomax", random_state=seed, max_iter=200)
        ica.fit(mne.io.RawArray(clean / np.std(clean), mne.create_info(len(clean), 1, "eeg")))
    return ica.unmixing_matrix_ @ ica.pca_components_ / ica.pre_whitener_.T @ reduction
