"""When to stimulate: the schedule, the pulses, the gates and the limits."""

import difflib
import os
import re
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

    phase_deg: _Phases = _setting(
        (180.0,), "the target phases; several are shuffled in balanced blocks"
    )
    sham_deg: _Phases = _setting(
        (), "the phases of sham trials, which are logged but give no pulse"
    )
    condition: tuple[Condition, ...] = _setting(
        (), "the kinds of trial, in place of phase_deg, sham_deg and burst"
    )
    tolerance_deg: float = _setting(
        10.0, "fire at most this far past the target phase", gt=0, le=90
    )
    schedule_seed: int | None = _setting(
        None, "the seed that shuffles the trials (default: the fit's)", ge=0
    )
    jitter_s: float = _setting(
        0.0, "lengthen each interval by a random time, up to this long", ge=0, le=600
    )
    timeout_s: float = _setting(
        0.0, "when a trial has waited this long, log it and put it back; 0 is off", ge=0, le=3600
    )
    blocks: int = _setting(0, "end after this many blocks; 0 runs until max_pulses", ge=0, le=1e5)
    rest_s: float = _setting(
        0.0, "lengthen the interval between two blocks by this much", ge=0, le=3600
    )
    hold: _Hold = _setting("off", "give no pulse while the hold input is at this level")

    min_interval_s: float = _setting(
        3.0, "the shortest time from a trial's last pulse to the next trial", le=120
    )
    max_pulses: int = _setting(1000, "the budget: no more pulses than this are given", ge=1)
    burst: int = _setting(
        1, "the number of pulses in a burst; the first is on the target phase", ge=1
    )
    burst_rate_hz: float = _setting(100.0, "the rate of the pulses within a burst", ge=1)
    width_ms: float = _setting(1.0, "the width of each pulse", ge=0.01)
    polarity: _Polarity = _setting("high", "the output's level during a pulse")
    blank_ms: float = _setting(
        20.0,
        "ignore the EEG for this long after each stimulus, and predict the phase",
        ge=0,
        le=1000,
    )

    amplitude_quantile: float | None = _setting(
        None,
        "fire only above this running quantile of the amplitude; 0 is off (default: 0.5)",
        ge=0,
        le=0.99,
    )
    amplitude_uv: float | None = _setting(
        None, "fire only above this fixed amplitude, in place of a quantile", ge=0, le=1e5
    )
    max_error_deg: float | None = _setting(
        None, "fire only where the expected phase error is at most this; 0 is off", ge=0, le=90
    )
    innovation_sd: float | None = _setting(
        None,
        "give no pulse when the filter's prediction error is over this many of its standard "
        "deviations; 0 is off (default: 6)",
        ge=0,
        le=1000,
    )
    innovation_hold_ms: float | None = _setting(
        None,
        "give no pulse for this long after a large prediction error (default: 400, or 2 cycles)",
        ge=0,
        le=60_000,
    )
    rhythm_share: float | None = _setting(
        None,
        "give no pulse while the rhythm has gone: while its mean amplitude is under this share of"
        " the way from the background up to the calibration's; 0 is off (default: 0.4)",
        ge=0,
        le=1,
    )
    rhythm_window_s: float | None = _setting(
        None,
        "the time constant of the rhythm gate's mean amplitude (default: 8, or 40 cycles)",
        ge=1,
        le=600,
    )
    blink_pairs: tuple[_Pair, ...] = _setting(
        (), "the pairs of channels that the blink gate watches"
    )
    blink_uv: float | None = _setting(
        None,
        "the peak-to-peak range, over all blink pairs, that counts as a blink; 0 is off (default:"
        " 250)",
        ge=0,
        le=1e5,
    )
    blink_window_ms: float = _setting(
        50.0, "the window in which a blink is measured", ge=10, le=2000
    )
    blink_hold_ms: float = _setting(
        700.0, "give no pulse for this long after a blink", ge=0, le=60_000
    )
    range_uv: float | None = _setting(
        None, "give no pulse when a channel's peak-to-peak range is over this", ge=0, le=1e5
    )
    range_channels: _Names = _setting(
        (), "the channels that the range gate watches beside the spatial filter's, or 'all'"
    )
    range_window_ms: float = _setting(
        100.0, "the window in which the range gate measures each channel", ge=10, le=2000
    )
    range_hold_ms: float = _setting(
        500.0, "give no pulse for this long after a channel's range was too large", ge=0, le=60_000
    )
    stability_deg: float | None = _setting(
        None,
        "give no pulse when the phase slips by more than this within half a cycle",
        ge=0,
        le=180,
    )
    stability_hold_ms: float = _setting(
        500.0, "give no pulse for this long after a phase slip", ge=0, le=60_000
    )
    muscle_channels: _Names = _setting(
        (), "the EMG channels that the muscle gate watches; A-B is the difference of two"
    )
    muscle_max_uv: float = _setting(
        50.0, "give no pulse while the EMG, peak to peak, is above this", gt=0, le=1e5
    )
    muscle_min_uv: float = _setting(
        0.0, "give no pulse while the EMG is below this, to ask for a steady contraction", ge=0
    )
    muscle_window_ms: float = _setting(
        100.0, "the window in which the muscle gate measures the EMG", ge=10, le=5000
    )

    second_rhythm: _Rhythm | None = _setting(
        None,
        "centre the second band on this person's peak of that rhythm, and track it at its usual "
        "site",
    )
    second_band_hz: tuple[float, float] | None = _setting(
        None, "the second rhythm's band (default: the first rhythm's)"
    )
    second_channel: str | None = _setting(
        None, "track the second rhythm in this electrode (default: in the first rhythm's signal)"
    )
    second_laplacian: str | None = _setting(
        None, "track the second rhythm in a Laplacian round this electrode"
    )
    second_weights: _Weights | None = _setting(
        None, "track the second rhythm through this table of up to 16 channels and weights"
    )
    second_spatial: _Method | None = _setting(
        None, "learn the second rhythm's spatial filter from the recording, by this method"
    )
    second_near: str | None = _setting(
        None, "the electrode above the second rhythm's source, for a learnt filter"
    )
    second_tolerance_deg: float = _setting(
        30.0,
        "how far the second rhythm's phase may be to either side of a condition's",
        ge=1,
        le=90,
    )

    output: _Output = _setting(
        "pulses", "give trigger pulses, or for tACS a sine that peaks at the target phase"
    )
    tacs_duration_s: float = _setting(
        1200.0, "the total time for which the tACS sine is on", gt=0, le=7200
    )
    tacs_ramp_s: float = _setting(
        2.0, "the time that the sine takes to reach full amplitude", ge=0.1, le=120
    )
    tacs_fade_s: float = _setting(
        0.5, "the time that the sine takes to fade when tracking is lost", ge=0.05, le=10
    )
    tacs_sham_s: float | None = _setting(
        None,
        "make the tACS a sham: it ramps up, stays on for this long, ramps down and stays off",
        ge=0,
        le=600,
    )

    # Each default is the loosest that the core compiles with.
    hard_min_interval_s: float = _setting(
        0.1,
        "the shortest interval between trials that the firmware will ever allow",
        ge=0.1,
        le=120,
    )
    hard_max_pulses: int = _setting(
        100_000, "the largest pulse budget that the firmware will ever allow", ge=1, le=100_000
    )
    hard_max_burst: int = _setting(
        10, "the most pulses in a burst that the firmware will ever allow", ge=1, le=10
    )
    hard_max_burst_rate_hz: float = _setting(
        200.0, "the highest rate within a burst that the firmware will ever allow", ge=1, le=200
    )
    hard_max_width_ms: float = _setting(
        10.0, "the widest pulse that the firmware will ever allow", ge=0.01, le=10
    )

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


def option_name(setting: str) -> str:
    """A setting's option. Degrees, hertz and seconds are the command line's default units."""
    return "--" + re.sub(r"_(deg|hz|s)$", "", setting).replace("_pairs", "_pair").replace("_", "-")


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
