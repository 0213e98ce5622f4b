"""Stream a recording's samples with bounded memory."""

from collections.abc import Iterator, Sequence

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.markers.annotations import skipped_stretches
from kfgen.support import Array

# Counted over all channels, since most formats interleave them and MNE reads whole rows.
_BLOCK_VALUES = 4_000_000
# Beyond any slip of units; the square of a damaged value could overflow.
_ABSURD_UV = 1e30


def read_block(raw: BaseRaw, channels: Sequence[str], start: int, stop: int) -> Array:
    """Return samples `start` to `stop`, shape (channels, samples), in µV. Lost ones are NaN."""
    picks = [raw.ch_names.index(name) for name in channels]
    try:
        with np.errstate(all="ignore"):
            block: Array = raw.get_data(picks, start, min(stop, raw.n_times), verbose="error")
            block *= 1e6
    except Exception as error:  # MNE's readers raise all kinds on a damaged file
        raise InputError(
            f"cannot read the samples at {start / raw.info['sfreq']:.1f} s of "
            f"{raw.filenames[0]} ({error}). It is cut short or damaged: copy it again."
        ) from error
    block[np.abs(block) > _ABSURD_UV] = np.nan
    # FIF stores no samples for a pause in acquisition, and MNE returns zeros there.
    for first, last in skipped_stretches(raw):
        block[:, max(first - start, 0) : max(last - start, 0)] = np.nan
    return block


def iter_blocks(
    raw: BaseRaw, channels: Sequence[str], multiple: int = 1, span: range | None = None
) -> Iterator[Array]:
    """Yield the recording, or a `span` of its samples, in blocks as from `read_block`.

    The length of every block but the last is a whole `multiple`.
    """
    step = _BLOCK_VALUES // (len(raw.ch_names) * multiple) * multiple
    span = span or range(raw.n_times)
    for start in span[::step]:
        yield read_block(raw, channels, start, min(start + step, span.stop))
