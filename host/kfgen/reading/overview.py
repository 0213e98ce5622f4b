"""What a recording holds, channel by channel."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from kfgen.reading.blocks import iter_blocks
from kfgen.reading.channels.health import channel_faults, signal_channels
from kfgen.reading.channels.rereferencing import describe_reference
from kfgen.reading.mains import detect_mains
from kfgen.reading.markers.annotations import find_boundaries
from kfgen.reading.markers.triggers import count_codes


@dataclass(frozen=True)
class Overview:
    sfreq: float
    duration_s: float
    channels: list[str]
    """The signal channels, in the file's order."""
    rms_uv: list[float]
    """Each about its own mean, without lost samples."""
    faults: dict[str, str]
    other_channels: list[str]
    mains_hz: int | None
    lost_samples: int
    """Samples at which every signal channel is missing."""
    annotations: dict[str, int]
    boundaries_s: list[float]
    """Where the recording was paused or cut, in recorded time."""
    trigger_codes: dict[str, dict[int, int]]
    """How often each code occurs on each trigger channel."""
    reference: str | None
    rereferenced: bool

    @property
    def usable(self) -> list[str]:
        return [name for name in self.channels if name not in self.faults]


def overview_of(raw: BaseRaw) -> Overview:
    """Read the recording once, a block at a time."""
    names, faults = signal_channels(raw), channel_faults(raw)
    count, mean, squares = np.zeros((3, len(names)))
    lost = 0
    for block in iter_blocks(raw, names):
        # Chan's update keeps microvolts exact beside offsets of a tenth of a volt.
        known = np.isfinite(block)
        added = known.sum(axis=1)
        level = block.sum(axis=1, where=known) / np.maximum(added, 1)
        share = added / np.maximum(count + added, 1)
        squares += np.sum((block - level[:, None]) ** 2, axis=1, where=known)
        squares += (level - mean) ** 2 * count * share
        mean += (level - mean) * share
        count += added
        lost += int(np.sum(~known.any(axis=0)))
    reference, rereferenced = describe_reference(raw)
    return Overview(
        sfreq=float(raw.info["sfreq"]),
        duration_s=float(raw.n_times / raw.info["sfreq"]),
        channels=names,
        rms_uv=np.sqrt(squares / np.maximum(count, 1)).round(9).tolist(),
        faults=faults,
        other_channels=[name for name in raw.ch_names if name not in names],
        mains_hz=detect_mains(raw, [name for name in names if name not in faults] or names),
        lost_samples=lost,
        annotations=dict(Counter(map(str, raw.annotations.description))),
        boundaries_s=(find_boundaries(raw) / raw.info["sfreq"]).tolist(),
        trigger_codes=count_codes(raw),
        reference=reference,
        rereferenced=rereferenced,
    )
