"""The last seconds of a stream, which C and Python share. See `firmware/receiver/kf_ring.h`."""

import math

import numpy as np

from kfgen.streams.receiver import RingHeader, library, now
from kfgen.support import Array

_KEPT_S, _FEWEST_ROWS = 10, 1 << 13
_ROW = np.dtype(
    [("index", "i8"), ("arrival", "i8"), ("stamp", "f8"), ("left", "u4"), ("restarted", "u4")]
)


class Ring:
    def __init__(self, channels: int, sfreq: float) -> None:
        self.capacity = max(math.ceil(_KEPT_S * sfreq), _FEWEST_ROWS)
        # Filled now, so that the receiver never waits for the system to find a page.
        self._rows = np.full(self.capacity, 0, _ROW)
        self._values = np.full((self.capacity, channels), 0, np.float32)
        self.header = RingHeader(
            0, self.capacity, channels, self._rows.ctypes.data, self._values.ctypes.data
        )

    @property
    def written(self) -> int:
        return int(library().kf_ring_written(self.header))

    @property
    def next_index(self) -> int:
        """Of the sample after the newest."""
        return self.index_after(self.written)

    def index_after(self, position: int) -> int:
        """Of the sample that is due at `position`."""
        return int(self._rows["index"][(position - 1) % self.capacity]) + 1 if position else 0

    @property
    def arrived(self) -> int:
        """The position after the newest row whose time has come."""
        return self.read(max(0, self.written - self.capacity // 4))[0]

    @property
    def last_arrival(self) -> int:
        return int(self._rows["arrival"][(self.written - 1) % self.capacity])

    def push(self, indices: Array, values: Array, arrivals: Array | None = None) -> None:
        """Add one packet that has just come, or else single samples with their `arrivals`."""
        rows = np.zeros(len(indices), _ROW)
        rows["index"], rows["arrival"] = indices, now() if arrivals is None else arrivals
        # A packet has no gap in it.
        ends = np.flatnonzero(np.diff(indices, append=0) != 1)
        at = np.arange(len(rows))
        rows["left"] = ends[np.searchsorted(ends, at)] - at + 1 if arrivals is None else 1
        places = (self.written + at) % self.capacity
        self._rows[places], self._values[places] = rows, values
        library().kf_ring_publish(self.header, len(rows))

    def read(self, position: int) -> tuple[int, Array, Array]:
        """The position after the rows that have arrived since `position`, and those rows."""
        written = self.written
        # The writer may be at work on the oldest rows.
        first = max(position, written - self.capacity * 3 // 4)
        places = np.arange(first, written) % self.capacity
        places = places[: np.searchsorted(self._rows["arrival"][places], now(), side="right")]
        rows, values = self._rows[places], self._values[places]
        if self.written - first > self.capacity * 7 // 8:
            return self.read(position)
        return first + len(rows), rows, values

    def index_at(self, stamp: float, sfreq: float) -> float:
        """The sample, with its fraction, that has this LSL time."""
        written = self.written
        rows = self._rows[np.arange(max(0, written - round(sfreq)), written) % self.capacity]
        nearest = rows[np.argmin(np.abs(rows["stamp"] - stamp))]
        return float(nearest["index"] + (stamp - nearest["stamp"]) * sfreq)
