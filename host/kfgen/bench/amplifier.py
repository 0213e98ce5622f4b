"""A model of an amplifier that sends its samples in packets, and of the line to the board."""

import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kfgen.bench.settings import Settings
from kfgen.bench.virtual import VirtualBench
from kfgen.device import Device
from kfgen.support import Array
from kfgen_codegen.render import Project

_PACKET_MS = 1.0
_JITTER_MS = {"stream": 3.0, "neurone": 0.2}
_NEURONE_SAMPLES = 2
# Like any amplifier, this one smooths the phantom's steps. It looks ahead by that filter's delay.
_SINC_S, _SINC_DELAY = 1e-4, 1.5

Send = Callable[[int, Array], None]
"""Takes the first sample's index, and counts of shape (samples, inputs)."""


@dataclass(frozen=True, kw_only=True)
class Line:
    """Each packet is late by 0 to `jitter_ms`, uniformly, but never overtakes another."""

    packet_samples: int
    jitter_ms: float
    loss_percent: float


def line_of(project: Project, settings: Settings) -> Line:
    jitter_ms = settings.arrival_jitter_ms
    return Line(
        packet_samples=max(round((settings.packet_ms or _PACKET_MS) * project.rate_hz / 1000), 1),
        jitter_ms=_JITTER_MS[str(project.source)] if jitter_ms is None else jitter_ms,
        loss_percent=settings.loss_percent or 0.0,
    )


class Amplifier:
    """From now on, samples flow to the board whenever the bench runs."""

    def __init__(
        self, bench: VirtualBench, project: Project, device: Device, line: Line, seed: int
    ) -> None:
        self._bench, self._line, self._random = bench, line, np.random.default_rng(seed)
        self._inputs = len(project.wiring or project.channels)
        self._send = _as_neurone(bench, project) if project.network else device.forward
        self._next = int(bench.now_s() / bench.period_s) + 1
        self._under_way: deque[tuple[float, int, Array]] = deque()
        bench.dials.sinc_ns, bench.sleep = 1e9 * _SINC_S, self._run

    def _run(self, seconds: float) -> None:
        bench, size = self._bench, self._line.packet_samples
        end_s = bench.now_s() + seconds
        while True:
            full_s = (self._next + size - 1) * bench.period_s
            arrival_s = self._under_way[0][0] if self._under_way else np.inf
            due_s = min(full_s, arrival_s, end_s)
            bench.run(due_s - bench.now_s())
            if due_s == end_s:
                return
            if due_s == arrival_s:
                self._send(*self._under_way.popleft()[1:])
            else:
                self._dispatch(full_s)

    def _dispatch(self, now_s: float) -> None:
        line, first = self._line, self._next
        ahead = _SINC_DELAY * _SINC_S / self._bench.period_s
        counts = self._bench.sample(first + ahead, line.packet_samples, self._inputs)
        self._next += line.packet_samples
        if 100 * self._random.random() >= line.loss_percent:
            arrival_s = now_s + self._random.random() * line.jitter_ms / 1000
            self._under_way.append((arrival_s, first, counts))


def _as_neurone(bench: VirtualBench, project: Project) -> Send:
    names = project.network.stream_channels if project.network else ()
    positions = [names.index(name) for name in project.wiring]

    def send(first: int, counts: Array) -> None:
        words = np.zeros((len(counts), len(names)), ">i4")
        words[:, positions] = counts
        head = struct.pack(">B7xHHQ8x", _NEURONE_SAMPLES, len(names), len(counts), first)
        bench.datagram(head + words.reshape(-1, 1).view(np.uint8)[:, 1:].tobytes())

    return send
