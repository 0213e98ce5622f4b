"""When to stimulate: the schedule, the pulses, the gates and the limits."""

import difflib
import os
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from kfgen import reading
from kfgen.errors import InputError
from kfgen.tracker.conditions import Condition, Pulse, SettingsTable, parse_phases
from kfgen.tracker.protocol_checks import (
    LISTED_INSTEAD,
    SECOND_SITES,
    check_protocol,
    replaced_by_list,
)
from kfgen_codegen.tables import TICKS_PER_S

_THRESHOLDS = {"amplitude_quantile", "amplitude_uv"}
_BLINK_UV = 250.0
_SHAPES = {
    "tuple_type": "it should be a list in [brackets]; a condition starts with [[condition]]",
    "model_type": "it should be a table of settings, such as { at_ms = 0, output = 1 }",
    "missing": "it should have two values",
}


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _weight_rows(value: object) -> object:
    """The weights themselves are kept, since their file may change or go."""
    value = reading.read_weights(value) if isinstance(value, str | os.PathLike) else value
    return list(value.items()) if isinstance(value, dict) else value


_lowered = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
_Polarity = Annotated[Literal["high", "low"], _lowered]
_Hold = Annotated[Literal["off", "high", "low"], _lowered]
_Output = Annotated[Literal["pulses", "tacs"], _lowered]
_Phases = Annotated[tuple[float | Literal["random"], ...], BeforeValidator(parse_phases)]
_Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
_Rhythm = Annotated[Literal["mu", "alpha", "theta", "beta", "spindle", "slow"], _lowered]
_Method = Annotated[Literal["ssd", "ica", "lcmv"], _lowered]
_Weights = Annotated[
    tuple[tuple[str, float], ...], BeforeValidator(_weight_rows), Field(min_length=1)
]
_Pair = Annotated[_Names, Field(min_length=1, max_length=2)]


def _setting(default: Any, description: str, **bounds: float) -> Any:
    return Field(default, description=description, **bounds)  # type: ignore[call-overload]


class Protocol(SettingsTable):
    """The trigger's settings. A protocol file has the same names, and each has an option.

    A phase is in degrees (0 is the positive peak), or one of ``peak``, ``falling``, ``trough``,
    ``rising``, ``random`` and ``sweep``. `condition` takes a list of dictionaries, each with the
    settings of a ``[[condition]]``. Raises `InputError` for an impossible or unsafe setting.
    """

    phase_deg: _Phases = _setting((180.0,), "target phases, shuffled in balanced blocks")
    sham_deg: _Phases = _setting((), "phases of trials that log a marker and raise no pulse")
    condition: tuple[Condition, ...] = _setting((), "a list of conditions instead of those two")
    tolerance_deg: float = _setting(10.0, "fire at most this far past the target", gt=0, le=90)
    schedule_seed: int | None = _setting(None, "seed of the shuffle, if not the fit's", ge=0)
    jitter_s: float = _setting(0.0, "add a random 0 to this much to each interval", ge=0, le=600)
    timeout_s: float = _setting(
        0.0, "log a trial and put it back when it has waited this long; 0 is off", ge=0, le=3600
    )
    blocks: int = _setting(0, "end after this many blocks; 0 runs until max_pulses", ge=0, le=1e5)
    rest_s: float = _setting(0.0, "add this to the interval between two blocks", ge=0, le=3600)
    hold: _Hold = _setting("off", "give no pulse while the hold input is at this level")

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
        "block when the prediction error passes this many of its SDs; 0 is off (default: 6)",
        ge=0,
        le=1000,
    )
    innovation_hold_ms: float | None = _setting(
        None, "wait this long after such an error (default: 400, or 2 cycles)", ge=0, le=60_000
    )
    rhythm_share: float | None = _setting(
        None,
        "block when the mean amplitude is under this share of the way from the background up to "
        "the calibration's; 0 is off (default: 0.4)",
        ge=0,
        le=1,
    )
    rhythm_window_s: float | None = _setting(
        None, "the time constant of that mean (default: 8, or 40 cycles)", ge=1, le=600
    )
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
    muscle_channels: _Names = _setting(
        (), "EMG channels that the muscle gate watches; A-B is the difference of two"
    )
    muscle_max_uv: float = _setting(50.0, "block above this EMG, peak to peak", gt=0, le=1e5)
    muscle_min_uv: float = _setting(0.0, "block below this too, for a steady contraction", ge=0)
    muscle_window_ms: float = _setting(100.0, "the span of that range", ge=10, le=5000)

    second_rhythm: _Rhythm | None = _setting(
        None, "centre its band on this person's peak of that rhythm, at the usual site"
    )
    second_band_hz: tuple[float, float] | None = _setting(None, "its band (default: the first's)")
    second_channel: str | None = _setting(None, "one electrode (default: the first's signal)")
    second_laplacian: str | None = _setting(None, "a Laplacian round this electrode")
    second_weights: _Weights | None = _setting(None, "a table of up to 16 channels and weights")
    second_spatial: _Method | None = _setting(None, "learn its filter from the recording")
    second_near: str | None = _setting(None, "the electrode above the source of a learnt filter")
    second_tolerance_deg: float = _setting(
        30.0, "its phase may be this far to either side of a condition's", ge=1, le=90
    )

    output: _Output = _setting("pulses", "tacs: a sine that peaks at the phase")
    tacs_duration_s: float = _setting(1200.0, "total time with the sine on", gt=0, le=7200)
    tacs_ramp_s: float = _setting(2.0, "time to full amplitude", ge=0.1, le=120)
    tacs_fade_s: float = _setting(0.5, "time to zero when tracking is lost", ge=0.05, le=10)
    tacs_sham_s: float | None = _setting(
        None, "a sham: ramp up, stay on this long, ramp down and stay off", ge=0, le=600
    )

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
        if changes.keys() & SECOND_SITES:
            settings = {name: settings[name] for name in settings.keys() - SECOND_SITES}
        if "muscle_channels" in changes and not changes["muscle_channels"]:
            settings = {name: settings[name] for name in settings if not name.startswith("muscle")}
        if changes.get("condition"):
            settings = {name: settings[name] for name in settings.keys() - LISTED_INSTEAD}
        settings |= changes
        for name in LISTED_INSTEAD.keys() & changes if settings.get("condition") else ():
            raise InputError(f"{replaced_by_list(name)}.")
        return type(self)(**settings)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """The kinds of trial: `condition`, or else those of `phase_deg`, `sham_deg` and `burst`."""
        gap = round(1 / self.burst_rate_hz * TICKS_PER_S)
        burst = [Pulse(at_ms=1000 * n * gap / TICKS_PER_S) for n in range(self.burst)]
        return self.condition or tuple(
            Condition.model_validate({"phase_deg": phase, "pulses": pulses})
            for pulses, phases in ((burst, self.phase_deg), ([], self.sham_deg))
            for phase in phases
        )

    @model_validator(mode="after")
    def _safe_and_possible(self) -> Self:
        check_protocol(self)
        return self


def blink_limit_uv(protocol: Protocol) -> float:
    """0 where the blink gate is off."""
    limit = _BLINK_UV if protocol.blink_uv is None else protocol.blink_uv
    return limit if protocol.blink_pairs else 0


def _explain(problem: Any) -> str:
    """Turn one of pydantic's errors into a sentence that says where the mistake is."""
    place, table, where = list(problem["loc"]), Protocol.model_fields, ""
    for name, model in (("condition", Condition), ("pulses", Pulse)):
        if place[:1] == [name] and len(place) > 1:
            where += f"{name.removesuffix('s')} {place[1] + 1}: "
            place, table = place[2:], model.model_fields
    name = str(place[0]) if place else ""
    if problem["type"] == "extra_forbidden":
        near = difflib.get_close_matches(name, table, n=3, cutoff=0.5)
        cure = f"Did you mean {' or '.join(near)}?" if near else "See `kfgen fit --help`."
        if where and name in Protocol.model_fields:
            cure = "It belongs to the whole protocol, so move it above the first [[condition]]."
        elif where and not near:
            cure = f"The settings here are {', '.join(table)}."
        return f"{where}there is no setting {name!r}. {cure}"
    if problem["type"] == "value_error":
        return f"{where}{name and name + ': '}{problem['ctx']['error']}."
    reason = _SHAPES.get(problem["type"]) or problem["msg"][0].lower() + problem["msg"][1:]
    return f"{where}{name or 'it'} is {problem['input']!r}: {reason}."
