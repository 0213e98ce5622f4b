"""The device's log, and the pulses that it tells of."""

import logging
from dataclasses import dataclass, replace

from kfgen.device.messages import nearest
from kfgen.simulation import Event
from kfgen.tracker import phase_name
from kfgen_codegen.tables import TICKS_PER_S, TICKS_PER_US

_log = logging.getLogger(__name__)

_LONGEST_ANSWER_S = 0.5


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One line of the device's log. `docs/serial-protocol.md` says which fields each kind has."""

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
    origin: int = 0
    """The sample that counts as the first."""


def requested(entry: Entry, scale: Scale) -> Event:
    """The row that `simulate` would give for a pulse or sham entry."""
    sham, target_deg = entry.kind == "sham", entry.target * 360 / 2**32
    sample = entry.sample - scale.origin
    # The constant delay of every edge is part of the lead, so it is not part of the onset.
    delay = entry.offset - scale.edge_delay_us * TICKS_PER_US
    return Event(
        onset=sample / scale.rate_hz + delay / TICKS_PER_S,
        duration=0.0 if sham else entry.width / TICKS_PER_S,
        trial_type=phase_name(None if entry.detail else round(target_deg, 4) % 360, sham),
        sample=sample,
        sham=sham,
        position=entry.position,
        target_deg=target_deg,
        amplitude_uv=entry.amplitude * scale.uv_per_output,
        lead_ms=scale.lead_ms,
    )


class PulseBook:
    """Joins each request to its edge, and each edge to the stimulator's answer."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        """The pulses that reached the pin, and the sham markers."""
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
        elif entry.kind == "sham":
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
