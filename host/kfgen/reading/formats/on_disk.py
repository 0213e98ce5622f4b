"""A recording whose samples stay on disk, for the formats that MNE does not read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.reading.markers.annotations import BOUNDARY
from kfgen.support import Array

SKIPPED = "BAD_ACQ_SKIP"


@dataclass(frozen=True)
class Part:
    """A run of consecutive samples."""

    length: int
    read: Callable[[int, int], Array] | None
    """Gives the numbers from a start to a stop, as (samples, channels). None for lost samples."""
    after_pause: bool = False

    def __deepcopy__(self, memo: dict[int, Any]) -> "Part":
        return self  # copies of a Raw share its open files


def interleaved(path: Path, dtype: str, channels: int, header_bytes: int = 0) -> Part:
    """Return all the whole samples of a file that has one after another."""
    length = (path.stat().st_size - header_bytes) // (np.dtype(dtype).itemsize * channels)
    return Part(length, partial(_read_rows, path.absolute(), dtype, channels, header_bytes))


def _read_rows(path: Path, dtype: str, channels: int, skip: int, start: int, stop: int) -> Array:
    offset = skip + start * channels * np.dtype(dtype).itemsize
    return np.fromfile(path, dtype, (stop - start) * channels, offset=offset).reshape(-1, channels)


class RawOnDisk(BaseRaw):
    """Each value is a stored number times its channel's gain, plus its offset."""

    def __init__(
        self,
        path: Path,
        info: mne.Info,
        parts: Sequence[Part],
        gains: Sequence[float],
        offsets: Sequence[float] | None = None,
    ) -> None:
        starts = np.cumsum([0, *(part.length for part in parts)])
        layout = {
            "parts": list(zip(starts, parts, strict=False)),
            "gains": np.array(gains),
            "offsets": np.array(offsets or [0.0] * len(gains)),
        }
        super().__init__(info, last_samps=[starts[-1] - 1], filenames=[path], raw_extras=[layout])
        for start, part in zip(starts / info["sfreq"], parts, strict=False):
            if part.after_pause:
                self.annotations.append(start, 0, BOUNDARY)
            if part.read is None:
                self.annotations.append(start, part.length / info["sfreq"], SKIPPED)

    def _read_segment_file(
        self, data: Array, idx: Any, fi: int, start: int, stop: int, cals: Array, mult: Array | None
    ) -> None:
        layout = self._raw_extras[fi]
        for first, part in layout["parts"]:
            low, high = max(start, first), min(stop, first + part.length)
            if low >= high:
                continue
            if part.read is None:
                data[:, low - start : high - start] = np.nan
                continue
            numbers = part.read(low - first, high - first)[:, idx]
            values = (numbers * layout["gains"][idx] + layout["offsets"][idx]).T
            data[:, low - start : high - start] = values * cals if mult is None else mult @ values
