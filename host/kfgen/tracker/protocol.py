"""When to stimulate: the schedule, the pulses, the gates and the limits."""

import difflib
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from kfgen.errors import InputError
from kfgen.tracker.conditions import Condition, parse_phases
from kfgen_codegen.tables import ARRAYS

_THRESHOLDS = {"amplitude_quantile", "amplitude_uv"}
_BLINK_UV = 250.0


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


_lowered = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
_Polarity = Annotated[Literal["high", "low"], _lowered]
_Output = Annotated[Literal["pulses", "tacs"], _lowered]
_Phases = Annotated[tuple[float | Literal["random"], ...], BeforeValidator(parse_phases)]
_Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
_Pair = Annotated[_Names, Field(min_length=1, max_length=2)]


def _setting(default: Any, description: str, **bounds: float) -> Any:
    return Field(default, description=description, **bounds)  # type: ignore[call-overload]


class Protocol(BaseModel):
    """The trigger's settings. A protocol file has the same names, and each has an option.

    A phase is in degrees (0 is the positive peak), or one of ``peak``, ``falling``, ``trough``,
    ``rising``, ``random`` and ``sweep``. Raises `InputError` for an impossible or unsafe setting.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    phase_deg: _Phases = _setting((180.0,), "target phases, shuffled in balanced blocks")
    sham_deg: _Phases = _setting((), "phases of trials that log a marker and raise no pulse")
    tolerance_deg: float = _setting(10.0, "fire at most this far past the target", gt=0, le=90)
    schedule_seed: int | None = _setting(None, "seed of the shuffle, if not the fit's", ge=0)

    min_interval_s: float = _setting(3.0, "rest from a burst's last pulse to the next", le=120)
    max_pulses: int = _setting(1000, "the pulse budget", ge=1)
    burst: int = _setting(1, "pulses a burst; the first is on the phase", ge=1)
    burst_rate_hz: float = _setting(100.0, "pulse rate within a burst", ge=1)
    width_ms: float = _setting(1.0, "pulse width", ge=0.01)
    polarity: _Polarity = _setting("high", "the output's level during a pulse")
    blank_ms: float = _setting(20.0, "coast this long after each stimulus", ge=0, le=1000)

    amplitude_quantile: float | None = _setting(
        None, "fire above this running quantile; 0 is off (default: 0.5)", ge=0, le=0.99
    )
    amplitude_uv: float | None = _setting(None, "fire above this amplitude instead", ge=0, le=1e5)
    max_error_deg: float | None = _setting(
        None, "fire only where the expected phase error is at most this; 0 is off", ge=0, le=90
    )
    innovation_sd: float | None = _setting(
        None,
        "block when the prediction error passes this many of its SDs; 0 is off (default: 5)",
        ge=0,
        le=1000,
    )
    innovation_hold_ms: float = _setting(400.0, "wait this long after such an error", ge=0, le=5000)
    rhythm_share: float | None = _setting(
        None,
        "block when the mean amplitude is under this share of the way from the background up to "
        "the calibration's; 0 is off (default: 0.4)",
        ge=0,
        le=1,
    )
    rhythm_window_s: float = _setting(8.0, "the time constant of that mean", ge=1, le=600)
    blink_pairs: tuple[_Pair, ...] = _setting((), "channel pairs that the blink gate watches")
    blink_uv: float | None = _setting(
        None, "a blink's range over all pairs; 0 is off (default: 250)", ge=0, le=1e5
    )
    blink_window_ms: float = _setting(50.0, "the span of that range", ge=10, le=2000)
    blink_hold_ms: float = _setting(700.0, "wait this long after a blink", ge=0, le=60_000)
    range_uv: float | None = _setting(None, "block when a channel's range is more", ge=0, le=1e5)
    range_channels: _Names = _setting((), "channels to watch beside the filter's, or 'all'")
    range_window_ms: float = _setting(100.0, "the span of that range", ge=10, le=2000)
    range_hold_ms: float = _setting(500.0, "wait this long after such a range", ge=0, le=60_000)
    stability_deg: float | None = _setting(
        None, "block when the phase slips more within half a cycle", ge=0, le=180
    )
    stability_hold_ms: float = _setting(500.0, "wait this long after a slip", ge=0, le=60_000)

    output: _Output = _setting("pulses", "tacs: a sine that peaks at the phase")
    tacs_duration_s: float = _setting(1200.0, "total time with the sine on", gt=0, le=7200)
    tacs_ramp_s: float = _setting(2.0, "time to full amplitude", ge=0.1, le=120)
    tacs_fade_s: float = _setting(0.5, "time to zero when tracking is lost", ge=0.05, le=10)

    # Each default is the loosest that the core compiles with.
    hard_min_interval_s: float = _setting(0.1, "compiled-in limit", ge=0.1, le=120)
    hard_max_pulses: int = _setting(100_000, "compiled-in limit", ge=1, le=100_000)
    hard_max_burst: int = _setting(10, "compiled-in limit", ge=1, le=10)
    hard_max_burst_rate_hz: float = _setting(200.0, "compiled-in limit", ge=1, le=200)
    hard_max_width_ms: float = _setting(10.0, "compiled-in limit", ge=0.01, le=10)

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(_explain(error.errors()[0])) from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed, checked afresh."""
        settings = self.model_dump(exclude_unset=True)
        if changes.keys() & _THRESHOLDS:
            settings = {name: value for name, value in settings.items() if name not in _THRESHOLDS}
        return type(self)(**settings | changes)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """One block of the schedule, before shuffling."""
        return tuple(
            Condition(None if isinstance(phase, str) else phase, sham)
            for sham, phases in ((False, self.phase_deg), (True, self.sham_deg))
            for phase in phases
        )

    @model_validator(mode="before")
    @classmethod
    def _no_switches(cls, settings: Any) -> Any:
        # Python would take `true` for 1, and nobody means that as an interval or an amplitude.
        for name, value in settings.items() if isinstance(settings, dict) else ():
            if isinstance(value, bool) and name in cls.model_fields:
                raise ValueError(f"{name} is {str(value).lower()}; give it a value")
        return settings

    @model_validator(mode="after")
    def _within_hard_limits(self) -> Self:
        if self.min_interval_s < self.hard_min_interval_s:
            raise ValueError(
                f"min_interval_s is {self.min_interval_s:g}, under the hard limit of "
                f"{self.hard_min_interval_s:g} s. Lengthen it"
            )
        names = ["max_pulses", "burst", "width_ms"] + ["burst_rate_hz"] * (self.burst > 1)
        for name in names:
            value, limit = (
                getattr(self, name),
                getattr(self, f"hard_max_{name.removeprefix('max_')}"),
            )
            if value > limit:
                raise ValueError(f"{name} is {value:g}, over the hard limit of {limit:g}. Lower it")
        return self

    @model_validator(mode="after")
    def _possible(self) -> Self:
        room, pairs = ARRAYS["condition"][0], ARRAYS["pair"][0]
        if not 1 <= len(self.conditions) <= room:
            raise ValueError(
                f"a schedule needs 1 to {room} phases, and this one has {len(self.conditions)}. "
                "Change phase_deg or sham_deg"
            )
        if self.max_pulses < self.burst:
            raise ValueError(f"max_pulses is less than one burst of {self.burst}. Raise it")
        if self.burst > 1 and self.width_ms * self.burst_rate_hz > 500:
            raise ValueError(
                f"pulses of {self.width_ms:g} ms at {self.burst_rate_hz:g} Hz would be on for over "
                "half the time. Lower width_ms or burst_rate_hz"
            )
        if len(self.blink_pairs) > pairs:
            raise ValueError(f"the blink gate has room for {pairs} pairs. Shorten blink_pairs")
        if self.range_channels and self.range_uv is None:
            raise ValueError("range_channels does nothing without a limit. Set range_uv")
        if self.amplitude_uv is not None and self.amplitude_quantile is not None:
            raise ValueError("amplitude_uv and amplitude_quantile are two thresholds. Give one")
        steady = len(self.phase_deg) == self.burst == 1 and "random" not in self.phase_deg
        if self.output == "tacs" and (self.sham_deg or not steady):
            raise ValueError("tACS locks to one fixed phase, with no sham or bursts. Give one")
        return self


def blink_limit_uv(protocol: Protocol) -> float:
    """0 where the blink gate is off."""
    limit = _BLINK_UV if protocol.blink_uv is None else protocol.blink_uv
    return limit if protocol.blink_pairs else 0


def _explain(problem: Any) -> str:
    name = str(problem["loc"][0]) if problem["loc"] else ""
    if problem["type"] == "extra_forbidden":
        near = difflib.get_close_matches(name, Protocol.model_fields, n=3, cutoff=0.5)
        cure = f"Did you mean {' or '.join(near)}?" if near else "See `kfgen fit --help`."
        return f"there is no setting {name!r}. {cure}"
    if problem["type"] == "value_error":
        return f"{name and name + ': '}{problem['ctx']['error']}."
    return f"{name} is {problem['input']!r}: {problem['msg'][0].lower()}{problem['msg'][1:]}."
