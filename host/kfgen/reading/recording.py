"""Open a recording with the reader that suits it."""

import os

import mne
from mne.io import BaseRaw

from kfgen.reading.limits import check_limits


def read_recording(
    path: str | os.PathLike[str], *, sfreq: float | None = None, units: str | None = None
) -> BaseRaw:
    """Open a recording."""
    raw = mne.io.read_raw(path, verbose="error")
    check_limits(raw)
    return raw
