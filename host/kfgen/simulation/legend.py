"""What turns the core's numbers for an event into a row of the pulse table."""

import json
import zlib
from dataclasses import asdict, dataclass
from typing import Any, Self

from pydantic import TypeAdapter

from kfgen.errors import InputError
from kfgen.tracker import Tracker, error_law, expected_error_deg, phase_name

LEGEND_WORDS = 512
"""`KF_LEGEND_WORDS`."""
_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Kind:
    """One condition."""

    name: str | None
    """None where it is named after its phase, which `Device.set` can change."""
    marker: int
    pulses: tuple[tuple[float, int], ...]
    """Each one's `at_ms` and `output`."""


@dataclass(frozen=True, kw_only=True)
class Legend:
    """A device keeps this beside its tables, so that a log needs no project."""

    conditions: tuple[Kind, ...] = ()
    error_law: tuple[float, float] | None = None

    @classmethod
    def of(cls, tracker: Tracker) -> Self:
        kinds = tuple(
            Kind(
                name=None if each.name == phase_name(each.phase_deg, each.sham) else each.name,
                marker=each.marker,
                pulses=tuple((pulse.at_ms, pulse.output) for pulse in each.pulses),
            )
            for each in tracker.protocol.conditions
        )
        return cls(conditions=kinds, error_law=error_law(tracker.levels))

    def pack(self) -> bytes:
        """Compressed JSON, padded to whole words."""
        packed = zlib.compress(json.dumps({"format": _FORMAT} | asdict(self)).encode(), 9)
        if len(packed) > 4 * LEGEND_WORDS:
            raise InputError("a device has no room for the conditions' names. Shorten them.")
        return packed + bytes(-len(packed) % 4)

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        """Empty where the device has none that can be read. Rows are then named by their phase."""
        try:
            return TypeAdapter(cls).validate_json(zlib.decompress(packed))
        except (zlib.error, ValueError):
            return cls()

    def columns(
        self,
        condition: int,
        position: int,
        *,
        phase_deg: float | None,
        amplitude_uv: float,
        sham: bool,
        timed_out: bool,
    ) -> dict[str, Any]:
        """Fields of `Event`. `phase_deg` is None for a trial whose phase was drawn at random."""
        kind = self.conditions[condition] if condition < len(self.conditions) else None
        at_ms, output = (0.0, 0) if sham or timed_out else (None if position else 0.0, 1)
        if kind and output and position < len(kind.pulses):
            at_ms, output = kind.pulses[position]
        error_deg = expected_error_deg(self.error_law, amplitude_uv)
        return {
            "trial_type": (kind and kind.name)
            or phase_name(phase_deg, not kind.pulses if kind else sham),
            "sham": sham or timed_out,
            "position": position,
            "amplitude_uv": amplitude_uv,
            "expected_error_deg": None if timed_out else error_deg,
            "output": output,
            "marker": 0 if timed_out else kind.marker if kind else int(not sham),
            "timed_out": timed_out,
            "at_ms": at_ms,
        }
