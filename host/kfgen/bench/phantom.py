"""The host's end of the phantom's link, as `firmware/phantom/kf_phantom.h` lays it out."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from kfgen.bench.signals import SILENCE, Programme
from kfgen.device import MAX_WORDS, RESULT_OK, Link, Wire, nearest, pack_words
from kfgen.errors import InputError, KfgenError
from kfgen.support import Array
from kfgen_codegen.tables import TICKS_PER_S

_FORMAT = 1
_TRACE_POINTS = 33
_POINTS_A_CYCLE = 16
_KNOTS_A_FEED = MAX_WORDS // 3
_STATUS = (
    *("format", "modelled", "playing", "knot", "room"),
    *("waiting", "held", "lost", "starved", "clipped"),
)
_CAUGHT = np.dtype(
    [("knot", "<u4"), ("ticks", "<i4"), ("width", "<u4"), ("truth", "<i4", (_TRACE_POINTS, 2))]
)


class Command(IntEnum):
    HELLO = 0x40
    SET = 0x41
    FEED = 0x42
    PLAY = 0x43
    TAKE = 0x44


@dataclass(frozen=True, kw_only=True)
class Pulses:
    """What the phantom saw, on its own clock, which starts with the signal."""

    time_s: Array
    width_s: Array
    truth: Array
    """Shape (pulses, points): the analytic rhythm round each edge, in codes; 0 where unknown."""
    trace_s: Array
    """The time of each point from the edge."""


class Phantom:
    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.status: dict[str, int] = {}
        """`kf_phantom_status_t`, as of the last reply."""
        self._link = Link(wire, lambda *_: None)
        self._programme = SILENCE
        self._first = self._knot = self._fed = 0
        self._caught: list[tuple[Array, Array]] = []
        self._ask(Command.HELLO)

    @property
    def time_s(self) -> float:
        """Into the signal, at the last reply."""
        return (self._knot - self._first) * self._programme.knot_ticks / TICKS_PER_S

    @property
    def finished(self) -> bool:
        knots = self._programme.knots
        return knots is not None and self._knot - self._first >= len(knots)

    @property
    def _trace_ticks(self) -> int:
        return round(TICKS_PER_S / self._programme.freq_hz / _POINTS_A_CYCLE)

    def play(
        self,
        programme: Programme,
        *,
        delay_ms: float = 0,
        inverted: bool = False,
        idle_level: int = 0,
    ) -> None:
        """Start a signal afresh. The delay and the inversion change the output, not the truth."""
        self._programme, self._fed, self._caught = programme, 0, []
        head = (programme.knots is not None, programme.knot_ticks, self._trace_ticks)
        output = (round(delay_ms * TICKS_PER_S / 1000), inverted, idle_level)
        self._ask(Command.SET, pack_words([*head, *output, *programme.recipe]))
        self._first = self._knot
        self._feed()
        self._ask(Command.PLAY)

    def attend(self) -> None:
        """Collect the pulses, and keep a recording supplied. Call every 20 cycles or sooner."""
        while True:
            rows = np.frombuffer(self._ask(Command.TAKE), _CAUGHT)
            if len(rows):
                self._caught.append((nearest(rows["knot"].astype(np.int64), self._knot), rows))
            if not self.status["waiting"]:
                break
        if not self.status["playing"]:
            raise KfgenError(f"the phantom on {self.wire.name} has restarted. Check its power.")
        if self.status["starved"]:
            raise KfgenError(
                "the phantom's signal had a gap, so the run is void. If it played a recording, "
                "this computer was too slow to send it: close other programs, and run again."
            )
        self._feed()

    def pulses(self) -> Pulses:
        """All that `attend` has collected of this signal."""
        empty = (np.zeros(0, np.int64), np.zeros(0, _CAUGHT))
        knots, rows = map(np.concatenate, zip(empty, *self._caught, strict=True))
        ticks = (knots - self._first) * self._programme.knot_ticks + rows["ticks"]
        points = np.arange(_TRACE_POINTS) - _TRACE_POINTS // 2
        return Pulses(
            time_s=ticks / TICKS_PER_S,
            width_s=rows["width"] / TICKS_PER_S,
            truth=rows["truth"] @ np.array([1, 1j]) / 2**16,
            trace_s=points * self._trace_ticks / TICKS_PER_S,
        )

    def _feed(self) -> None:
        knots = self._programme.knots
        while knots is not None and self.status["room"] >= _KNOTS_A_FEED:
            rows = knots[self._fed : self._fed + _KNOTS_A_FEED]
            self._ask(Command.FEED, rows.tobytes().ljust(12 * _KNOTS_A_FEED, b"\0"))
            self._fed += _KNOTS_A_FEED

    def _ask(self, command: Command, payload: bytes = b"") -> bytes:
        """Returns what follows the status."""
        result, reply = self._link.request(command, payload)
        size = 4 * len(_STATUS)
        if result != RESULT_OK or len(reply) < size or reply[:4] != pack_words([_FORMAT]):
            raise InputError(
                f"{self.wire.name} does not run this version of the phantom. Check that --device "
                "and --phantom are not swapped, or flash what `kfgen bench --write-phantom` writes."
            )
        self.status = dict(zip(_STATUS, np.frombuffer(reply[:size], "<u4").tolist(), strict=True))
        self._knot = nearest(self.status["knot"], self._knot)
        return reply[size:]
