"""Pack samples and settings for the link. A whole tracker is packed in `device.loading`."""

import math
from collections.abc import Iterator

import numpy as np

from kfgen.device.link.frames import MAX_WORDS, pack_words
from kfgen.device.link.messages import SET_TARGET, SET_THRESHOLD
from kfgen.errors import InputError
from kfgen.support import Array
from kfgen_codegen.tables import FULL_SCALE, INPUT_LEAD_OFF, INPUT_MISSING

_HEAD_WORDS = 2
_MISSING_COUNT = -(2**31)


def set_payload(phase_deg: float | None, amplitude_uv: float | None, uv_per_output: float) -> bytes:
    which = target = threshold = 0
    if phase_deg is not None:
        if not -360 <= phase_deg <= 360:
            raise InputError(f"the phase is {phase_deg:g}. Give degrees from -360 to 360.")
        which, target = SET_TARGET, round(phase_deg / 360 * 2**32)
    if amplitude_uv is not None:
        unit_uv = uv_per_output or math.inf
        if not 0 <= amplitude_uv <= 2**30 * unit_uv or math.isinf(amplitude_uv):
            raise InputError(
                f"the amplitude is {amplitude_uv:g} µV. Give 0 to {2**30 * unit_uv:.0f}."
            )
        which, threshold = which | SET_THRESHOLD, round(amplitude_uv / unit_uv)
    if not which:
        raise InputError("there is nothing to set. Give a phase, an amplitude or both.")
    return pack_words([which, target, threshold])


def feed_payloads(counts: Array, flags: Array, most_rows: int) -> Iterator[tuple[int, bytes]]:
    """For the source ``serial``: each request's payload, after the index of its first sample."""
    marks = [flags & INPUT_MISSING, np.where(flags & INPUT_LEAD_OFF, -1, 0)]
    rows = np.column_stack([*marks, counts]).astype("<i4")
    size = min(most_rows, (MAX_WORDS - 1) // rows.shape[1])
    for first in range(0, len(rows), size):
        yield first, pack_words([counts.shape[1]]) + rows[first : first + size].tobytes()


def sample_payloads(first: int, counts: Array, missing: Array | None = None) -> Iterator[bytes]:
    """For the source ``stream``: as few frames as will hold `counts`, a row for each sample."""
    absent = np.asarray(~np.isfinite(counts).all(axis=1))
    if missing is not None:
        absent |= np.asarray(missing, bool)
    clipped = np.rint(counts).clip(-FULL_SCALE, FULL_SCALE - 1)
    rows = np.where(absent[:, None], _MISSING_COUNT, clipped).astype("<i4")
    size = (MAX_WORDS - _HEAD_WORDS) // rows.shape[1]
    for start in range(0, len(rows), size):
        head = pack_words([int(first) + start, rows.shape[1]])
        yield head + rows[start : start + size].tobytes()
