"""Which channels hold brain signal."""

import numpy as np
from mne.io import BaseRaw

from kfgen.reading.blocks import iter_blocks


def signal_channels(raw: BaseRaw) -> list[str]:
    """Return the channels that hold brain signal, bad ones included, in the file's order."""
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return [name for name, kind in kinds if kind in ("eeg", "seeg", "ecog", "dbs")]


def usable_channels(raw: BaseRaw) -> list[str]:
    """Return the signal channels that are not bad, flat or railed."""
    names = [name for name in signal_channels(raw) if name not in raw.info["bads"]]
    spread = np.nanstd(next(iter_blocks(raw, names)), axis=1)
    return [name for name, sd in zip(names, spread, strict=True) if sd > 0]
