"""The conditions of a schedule, and their names."""

import math
from dataclasses import dataclass

NAMED_PHASES = {"peak": 0.0, "falling": 90.0, "trough": 180.0, "rising": 270.0}
RANDOM = "random"
_SWEEP = "sweep"
_SWEEP_STEP_DEG = 20


@dataclass(frozen=True)
class Condition:
    phase_deg: float | None
    """From 0 to 360; None draws a new phase for each trial."""
    sham: bool = False

    @property
    def name(self) -> str:
        names = {degrees: name for name, degrees in NAMED_PHASES.items()} | {None: RANDOM}
        name = names.get(self.phase_deg) or f"phase_{self.phase_deg:g}"
        return f"sham_{name}" if self.sham else name


def parse_phases(value: object) -> list[float | str]:
    """Degrees from 0 to 360 or `RANDOM`, from a number, a name, or a list of those."""
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        return [phase for item in value for phase in parse_phases(item)]  # type: ignore[attr-defined]
    word = str(value).strip().lower()
    if word == _SWEEP:
        return [float(degrees) for degrees in range(0, 360, _SWEEP_STEP_DEG)]
    if word == RANDOM:
        return [RANDOM]
    try:
        degrees = NAMED_PHASES[word] if word in NAMED_PHASES else float(word)
    except ValueError:
        degrees = math.nan
    if not -360 <= degrees <= 360:
        names = ", ".join([*NAMED_PHASES, RANDOM, _SWEEP])
        raise ValueError(f"{value!r} is not a phase; give degrees from -360 to 360, or {names}")
    return [round(degrees, 4) % 360]
