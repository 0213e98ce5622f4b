"""The public 64-channel recordings that stand in for the papers' own."""

from pathlib import Path

import mne

from kfgen.errors import InputError
from kfgen.reading.recording import read_recording
from kfgen.signals.signal import SpatialFilter
from kfgen.spatial.filters import choose_filter
from kfgen.spatial.settings import Spatial
from kfgen.support.arrays import Band


def load(folder: Path, name: str) -> mne.io.BaseRaw:
    """Read one run of PhysioNet's EEG Motor Movement/Imagery set from anywhere below `folder`."""
    path = next(folder.rglob(f"{name}.edf"), None)
    if path is None:
        raise InputError(
            f"there is no {name}.edf below {folder}. Fetch it with "
            f"mne.datasets.eegbci.load_data({int(name[1:4])}, {int(name[5:])}, path=FOLDER)."
        )
    return read_recording(path)


def first_half_filter(raw: mne.io.BaseRaw, spatial: Spatial, band: Band) -> SpatialFilter:
    return choose_filter(raw, spatial, band, stop_s=raw.times[-1] / 2, max_channels=128, seed=0)
