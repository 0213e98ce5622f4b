"""Stream a recording's samples with bounded memory."""

from collections.abc import Iterator, Sequence

from mne.io import BaseRaw

from kfgen.arrays import Array

_BLOCK_VALUES = 4_000_000


def iter_blocks(raw: BaseRaw, channels: Sequence[str]) -> Iterator[Array]:
    """Yield consecutive blocks of shape (channels, samples), in µV. Lost samples are NaN."""
    step = max(1, _BLOCK_VALUES // len(raw.ch_names))
    picks = [raw.ch_names.index(name) for name in channels]
    for start in range(0, raw.n_times, step):
        yield raw.get_data(picks, start, min(start + step, raw.n_times), verbose="error") * 1e6
