"""The tracker's own values as it runs."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from kfgen.device.connection import Connection
from kfgen.device.link.messages import TRACE
from kfgen.device.log.entries import Entry
from kfgen.device.state import Status
from kfgen.simulation import trace_columns
from kfgen.support import Array

_KEPT = 20_000
"""Frames and entries that wait to be read. A reader that falls further behind loses the oldest."""


@dataclass(frozen=True, kw_only=True)
class Telemetry:
    """What came since the last read. The arrays have the units of `Simulation`'s."""

    sample: Array
    """Since power-up."""
    time: Array
    phase: Array
    amplitude: Array
    signal: Array
    tacs: Array
    gates: Array
    entries: tuple[Entry, ...]
    """The new lines of the device's log."""
    status: Status
    """At most a heartbeat old."""


class TelemetryBuffer:
    def __init__(self, connection: Connection) -> None:
        self._last_sample = -1
        self._connection = connection
        self._frames: deque[tuple[Array, Array]] = deque(maxlen=_KEPT)
        self._entries: deque[Entry] = deque(maxlen=_KEPT)
        connection.on_trace = self._add
        connection.on_entry.append(self._entries.append)

    def _add(self, samples: Array, rows: Array) -> None:
        self._frames.append((samples, rows))
        self._last_sample = int(samples[-1])

    def up_to_date(self) -> bool:
        """Whether the trace, if there is one, has reached the last reply."""
        every = self._connection.trace_every
        return not every or self._last_sample >= self._connection.samples - every

    def read(self) -> Telemetry:
        with self._connection.lock:
            frames = [(np.zeros(0, np.int64), np.zeros(0, TRACE)), *self._frames]
            entries, words = tuple(self._entries), self._connection.words
            self._frames.clear()
            self._entries.clear()
        sample, rows = map(np.concatenate, zip(*frames, strict=True))
        return Telemetry(
            sample=sample,
            time=sample / self._connection.info.rate_hz,
            **trace_columns(rows, words["uv_per_output"], words["uv_per_state"]),
            entries=entries,
            status=self._connection.status,
        )
