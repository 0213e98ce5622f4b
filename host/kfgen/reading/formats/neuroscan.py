"""Neuroscan's .cnt, whose header does not say whether a sample has 16 or 32 bits."""

import struct
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError

# Offsets in the header, and the sizes of its parts.
_CHANNELS_AT, _SAMPLES_AT, _EVENTS_AT = 370, 864, 886
_HEADER_BYTES, _CHANNEL_BYTES = 900, 75
_PROBED_SAMPLES = 20_000


def is_neuroscan(path: Path) -> bool:
    """ANT Neuro's files have the same ending, but are RIFF containers."""
    with path.open("rb") as file:
        return file.read(4) not in (b"RIFF", b"RF64")


def read_neuroscan(path: Path) -> BaseRaw:
    """Take the width from the samples themselves, since the header's count is often 0 or wrong."""
    try:
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
        (channels,) = struct.unpack_from("<H", header, _CHANNELS_AT)
        (stated,) = struct.unpack_from("<i", header, _SAMPLES_AT)
        (end,) = struct.unpack_from("<i", header, _EVENTS_AT)
        start = _HEADER_BYTES + _CHANNEL_BYTES * channels
        fitting = [width for width in (2, 4) if stated * channels * width == end - start]
        width = fitting[0] if fitting else _probe_width(path, start, end, channels)
        options: dict[str, Any] = {"recompute_n_samples": True} if stated and not fitting else {}
        return mne.io.read_raw_cnt(path, data_format=f"int{8 * width}", **options)
    except Exception as error:  # MNE raises all kinds on a damaged header
        raise InputError(
            "it is not a whole Neuroscan recording: its header does not fit its contents. Copy or "
            "export it again."
        ) from error


def _probe_width(path: Path, start: int, end: int, channels: int) -> int:
    """In 32-bit samples, the upper half of a number hardly moves while the lower half does."""
    rows = min((end - start) // (4 * channels), _PROBED_SAMPLES)
    halves = np.fromfile(path, "<i2", 2 * rows * channels, offset=start).reshape(rows, channels, 2)
    lower, upper = np.abs(np.diff(halves.astype(float), axis=0)).mean(axis=(0, 1))
    return 4 if upper < 0.05 * lower else 2
