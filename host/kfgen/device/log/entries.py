"""The device's log, and the pulses that it tells of."""

import logging
from dataclasses import dataclass, replace

from kfgen.device.link.messages import nearest
from kfgen.simulation import Event, Legend
from kfgen_codegen.tables import TICKS_PER_S, TICKS_PER_US

_log = logging.getLogger(__name__)

TRIAL_KINDS = ("pulse", "sham", "timeout")
"""The entries that are the core's own events. Each trial has one whose `position` is 0."""
_LONGEST_ANSWER_S = 0.5


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One line of the device's log. `docs/reference/serial-protocol.md` lists its fields."""

    number: int
    kind: str
    detail: int
    sample: int
    """Since power-up."""
    offset: int
    """Ticks of 100 ns from that sample."""
    time: int
    """The same moment in ticks of the board's clock, which wraps."""
    width: int
    condition: int
    position: int
    target: int
    phase: int
    amplitude: int
    latency: int
    """Ticks from the sample to the decision."""


@dataclass(frozen=True, kw_only=True)
class Scale:
    """What turns an entry into a row of the pulse table."""

    rate_hz: float
    edge_delay_us: int
    uv_per_output: float
    lead_ms: float
    legend: Legend
    origin: int = 0
    """The sample that counts as the first."""


def requested(entry: Entry, scale: Scale) -> Event:
    """The row that `simulate` would give for an entry of `TRIAL_KINDS`."""
    target_deg = entry.target * 360 / 2**32
    sample = entry.sample - scale.origin
    # The constant delay of every edge is part of the lead, so it is not part of the onset.
    delay = entry.offset - scale.edge_delay_us * TICKS_PER_US
    return Event(
        onset=sample / scale.rate_hz + delay / TICKS_PER_S,
        duration=entry.width / TICKS_PER_S if entry.kind == "pulse" else 0.0,
        sample=sample,
        target_deg=target_deg,
        lead_ms=scale.lead_ms,
        **scale.legend.columns(
            entry.condition,
            entry.position,
            phase_deg=None if entry.detail else round(target_deg, 4) % 360,
            amplitude_uv=entry.amplitude * scale.uv_per_output,
            sham=entry.kind == "sham",
            timed_out=entry.kind == "timeout",
        ),
    )


class PulseMatcher:
    """Joins each request to its edge, and each edge to the stimulator's answer."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        """The pulses that reached their pins, the shams and the time-outs."""
        self._waiting: dict[int, Event] = {}
        self._unanswered: tuple[int, Entry] | None = None

    def add(self, entry: Entry, scale: Scale) -> int | None:
        """Returns the index of the event that this added or changed."""
        if entry.kind == "pulse":
            self._waiting[entry.number] = requested(entry, scale)
        elif entry.kind in ("cancelled", "withheld"):
            self._waiting.pop(entry.detail, None)
        elif entry.kind == "trigger":
            return self._confirm(entry, scale)
        elif entry.kind in ("sham", "timeout"):
            self.events.append(requested(entry, scale))
            return len(self.events) - 1
        elif entry.kind == "driven" and entry.detail in self._waiting:
            self._unanswered = len(self.events), entry
            self.events.append(self._waiting.pop(entry.detail))
            return len(self.events) - 1
        return None

    def _confirm(self, answer: Entry, scale: Scale) -> int | None:
        index, edge = self._unanswered or (0, None)
        if edge is None or answer.sample - edge.sample > _LONGEST_ANSWER_S * scale.rate_hz:
            _log.warning(
                "the stimulator fired at sample %d, and no pulse asked it to", answer.sample
            )
            return None
        self._unanswered, event = None, self.events[index]
        ticks = edge.offset + nearest(answer.time, edge.time) - edge.time
        self.events[index] = replace(
            event, confirmed=event.sample / scale.rate_hz + ticks / TICKS_PER_S
        )
        return index
