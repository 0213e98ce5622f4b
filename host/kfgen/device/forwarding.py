"""Samples that the host forwards to a board, and what a board says of its stream."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfgen.device.frames import MAX_WORDS, pack_words
from kfgen.support import Array
from kfgen_codegen.tables import FULL_SCALE

_HEAD_WORDS = 2
_MISSING_COUNT = -(2**31)


@dataclass(frozen=True, kw_only=True)
class StreamStatus:
    """Counted since power-up, by a device whose samples come in packets."""

    late_pulses: int
    """Withheld, because their samples came after the time for their edges."""
    interpolated_samples: int
    """Of the missed samples, those in gaps of at most 4 ms."""
    repeated_packets: int
    reordered_packets: int
    stray_packets: int
    """Their counter was far from the stream's."""
    malformed_packets: int
    """Truncated, foreign, from a second sender, or with another number of channels."""
    restarts: int
    """Of the amplifier's counter."""
    stalls: int
    slips: int
    """Times that the packets stayed late for 5 s, so that the clock was recovered anew."""
    next_index: int
    """The stream's index, modulo 2**32, of the sample that is numbered `Status.samples`."""


def read_stream_status(words: Mapping[str, Any]) -> StreamStatus:
    return StreamStatus(**{name: words[name] for name in StreamStatus.__annotations__})


def sample_payloads(first: int, counts: Array, missing: Array | None = None) -> Iterator[bytes]:
    """As few frames as will hold `counts`, of shape (samples, channels)."""
    absent: Array = ~np.isfinite(counts).all(axis=1)
    if missing is not None:
        absent |= np.asarray(missing, bool)
    clipped = np.rint(counts).clip(-FULL_SCALE, FULL_SCALE - 1)
    rows = np.where(absent[:, None], _MISSING_COUNT, clipped).astype("<i4")
    size = (MAX_WORDS - _HEAD_WORDS) // rows.shape[1]
    for start in range(0, len(rows), size):
        head = pack_words([int(first) + start, rows.shape[1]])
        yield head + rows[start : start + size].tobytes()
