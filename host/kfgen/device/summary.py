"""What has happened in a session that runs from a stream."""

from collections.abc import Sequence
from dataclasses import dataclass

from kfgen.simulation import Event


@dataclass(frozen=True, kw_only=True)
class Timing:
    edge_delay_ms: float
    """Every edge is put off by this much, and the lead includes it."""
    lead_ms: float
    raised_priority: bool | None
    """None where a board times the edges, as are the next three."""
    median_late_ms: float | None
    """From when a pulse was due until the system had taken it. The trigger box adds its own."""
    p95_late_ms: float | None
    worst_late_ms: float | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    duration_s: float
    pulses: int
    shams: int
    timed_out: int
    withheld: int
    """Pulses that were not given, because they would have been late or broken a limit."""
    samples: int
    lost_samples: int
    packets: dict[str, int]
    """The packets that were dropped, and the stream's restarts and stalls, by name."""
    fault: str | None
    timing: Timing


def count_events(events: Sequence[Event]) -> dict[str, int]:
    """The ``pulses``, the ``shams`` and the trials that ``timed_out``."""
    pulses, timed_out = sum(not e.sham for e in events), sum(e.timed_out for e in events)
    return {"pulses": pulses, "shams": len(events) - pulses - timed_out, "timed_out": timed_out}
