"""The conditions of a schedule: the brain state that each waits for, and the pulses it gives."""

import math
import re
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from kfgen_codegen.trials import MAX_OUTPUTS

NAMED_PHASES = {"peak": 0.0, "falling": 90.0, "trough": 180.0, "rising": 270.0}
_NAMED_DIFFERENCES = {"in-phase": 0.0, "anti-phase": 180.0}
RANDOM = "random"
_SWEEP = "sweep"
_SWEEP_STEP_DEG = 20
_NAME = re.compile(r"\w([\w +\-./°%()]{0,38}[\w+\-.°%)])?")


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


def _one_phase(value: object) -> float | None:
    phases = [RANDOM] if value is None else parse_phases(value)
    if len(phases) != 1:
        raise ValueError("a condition has one phase. Write a condition for each")
    return None if isinstance(phases[0], str) else phases[0]


def _fixed_phase(value: object) -> float | None:
    if value is not None and _one_phase(value) is None:
        raise ValueError("it cannot be random. Leave it out to take any phase")
    return _one_phase(value)


def _difference(value: object) -> float | None:
    if value is None:
        return None
    word = re.sub(r"[ _]", "-", str(value).strip().lower())
    try:
        return _NAMED_DIFFERENCES[word] if word in _NAMED_DIFFERENCES else _one_phase(float(word))
    except ValueError:
        names = " or ".join(_NAMED_DIFFERENCES)
        raise ValueError(f"it is {value!r}; give degrees from -360 to 360, {names}") from None


def _rising(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] >= window[1]:
        raise ValueError(f"no amplitude lies within {list(window)}. Give the lower edge first")
    return window


def _plain_name(name: str) -> str:
    # It becomes a cell of a table that spreadsheets open, where "n/a" is a missing value.
    if not _NAME.fullmatch(name) or name == "n/a":
        raise ValueError(
            f"{name!r} cannot be a trial_type. Use up to 40 letters, digits, spaces and _+-./°%(), "
            "and start with a letter or a digit"
        )
    return name


class SettingsTable(BaseModel):
    """A table of a protocol file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _no_switches(cls, settings: Any) -> Any:
        # Python would take `true` for 1, and nobody means that as an interval or an amplitude.
        for name, value in settings.items() if isinstance(settings, dict) else ():
            if isinstance(value, bool) and name in cls.model_fields:
                raise ValueError(f"{name} is {str(value).lower()}; give it a value")
        return settings


class Pulse(SettingsTable):
    """One pulse of a pattern."""

    at_ms: float = Field(
        default=0.0, ge=-1000, le=60_000, description="the pulse's time, from the target phase"
    )
    output: int = Field(
        default=1, ge=1, le=MAX_OUTPUTS, description="the trigger output that gives the pulse"
    )


def _in_order(pulses: tuple[Pulse, ...]) -> tuple[Pulse, ...]:
    if pulses and all(pulse.at_ms for pulse in pulses):
        raise ValueError(
            "no pulse is on the phase. Give one of them at_ms = 0, and move phase_deg if need be"
        )
    return tuple(sorted(pulses, key=lambda pulse: (pulse.at_ms, pulse.output)))


_Share = Annotated[float, Field(ge=0, le=1)]
_Microvolts = Annotated[float, Field(ge=0, le=1e5)]


class Condition(SettingsTable):
    """One kind of trial: a ``[[condition]]`` of a protocol file."""

    phase_deg: Annotated[float | None, BeforeValidator(_one_phase)] = Field(
        180.0, description="the target phase; `random` (None) draws one for each trial"
    )
    amplitude_quantiles: Annotated[tuple[_Share, _Share], AfterValidator(_rising)] | None = Field(
        None, description="wait for an amplitude between these two running quantiles"
    )
    amplitude_uv: Annotated[tuple[_Microvolts, _Microvolts], AfterValidator(_rising)] | None = (
        Field(None, description="wait for an amplitude between these two fixed values")
    )
    phase_difference_deg: Annotated[float | None, BeforeValidator(_difference)] = Field(
        None,
        description="wait for the second rhythm to lead the first by this angle; `in-phase` is 0 "
        "and `anti-phase` is 180",
    )
    second_phase_deg: Annotated[float | None, BeforeValidator(_fixed_phase)] = Field(
        None, description="wait for this phase of the second rhythm"
    )
    second_amplitude_quantiles: Annotated[tuple[_Share, _Share], AfterValidator(_rising)] | None = (
        Field(
            None,
            description="wait for the second rhythm's amplitude to be between these running "
            "quantiles (default: 0.25 to 1 where its phase matters)",
        )
    )
    second_amplitude_uv: (
        Annotated[tuple[_Microvolts, _Microvolts], AfterValidator(_rising)] | None
    ) = Field(
        None, description="wait for the second rhythm's amplitude to be between these two values"
    )
    pulses: Annotated[tuple[Pulse, ...], AfterValidator(_in_order)] = Field(
        (Pulse(),), description="the trial's pulses; [] makes a sham (default: one on output 1)"
    )
    repeats: int = Field(1, ge=1, le=1000, description="how many trials it has in a block")
    name: Annotated[str, AfterValidator(_plain_name)] = Field(
        "", description="the pulse table's trial_type (default: the phase's name)"
    )
    marker: int = Field(
        0,
        ge=0,
        le=255,
        description="the code that a recorder gets; 0 sends none (default: 1, or 0 for a sham)",
    )

    @property
    def sham(self) -> bool:
        return not self.pulses

    @property
    def second_aim_deg(self) -> float | None:
        """The second rhythm's phase or its difference from the first's, whichever is asked for."""
        return self.phase_difference_deg if self.second_phase_deg is None else self.second_phase_deg

    @property
    def asks_second(self) -> bool:
        windows = self.second_amplitude_quantiles, self.second_amplitude_uv
        return self.second_aim_deg is not None or any(windows)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for one, other, things in (
            ("amplitude_uv", "amplitude_quantiles", "windows"),
            ("second_amplitude_uv", "second_amplitude_quantiles", "windows"),
            ("second_phase_deg", "phase_difference_deg", "aims for the second rhythm"),
        ):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"{one} and {other} are two {things}. Give one")
        # These two defaults depend on other settings, and the model is frozen by now.
        vars(self)["name"] = self.name or phase_name(self.phase_deg, self.sham)
        if "marker" not in self.model_fields_set:
            vars(self)["marker"] = int(not self.sham)
        return self


def phase_name(phase_deg: float | None, sham: bool) -> str:
    """The name of a condition that was given none."""
    names = {degrees: name for name, degrees in NAMED_PHASES.items()} | {None: RANDOM}
    name = names.get(phase_deg) or f"phase_{phase_deg:g}"
    return f"sham_{name}" if sham else name


def output_gaps_ms(condition: Condition) -> list[tuple[float, int]]:
    """Each time from one pulse to the next on the same output, with that output."""
    by_output = sorted((pulse.output, pulse.at_ms) for pulse in condition.pulses)
    return [(round(b[1] - a[1], 6), a[0]) for a, b in pairwise(by_output) if a[0] == b[0]]
