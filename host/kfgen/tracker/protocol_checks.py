"""Why a protocol is unsafe or impossible. Each check raises ValueError with the cure."""

from collections import Counter
from typing import TYPE_CHECKING

from kfgen.tracker.conditions import Condition, output_gaps_ms
from kfgen_codegen.state import MAX_MUSCLES
from kfgen_codegen.tables import ARRAYS
from kfgen_codegen.trials import MAX_CONDITIONS, MAX_PATTERN_PULSES

if TYPE_CHECKING:
    from kfgen.tracker.protocol import Protocol

LISTED_INSTEAD = {"phase_deg": "phase_deg", "sham_deg": "pulses = []", "burst": "pulses"}
"""The settings that a list of conditions replaces, and what a condition has for each."""
SECOND_SITES = ("second_channel", "second_laplacian", "second_weights", "second_spatial")
_MUSCLE_LIMITS = ("muscle_max_uv", "muscle_min_uv", "muscle_window_ms")


def check_protocol(protocol: "Protocol") -> None:
    _check_hard_limits(protocol)
    _check_schedule(protocol)
    _check_list(protocol)
    for condition in protocol.condition:
        try:
            _check_pattern(protocol, condition)
        except ValueError as error:
            raise ValueError(f"condition {condition.name!r}: {error}") from None
    _check_budget(protocol)
    _check_gates(protocol)
    _check_muscles(protocol)
    _check_second(protocol)
    _check_tacs(protocol)


def replaced_by_list(name: str) -> str:
    return (
        f"{name} does not apply to a protocol with a list of conditions. Set "
        f"`{LISTED_INSTEAD[name]}` in each [[condition]] of its file instead"
    )


def _check_hard_limits(protocol: "Protocol") -> None:
    if protocol.min_interval_s < protocol.hard_min_interval_s:
        raise ValueError(
            f"min_interval_s is {protocol.min_interval_s:g}, under the hard limit of "
            f"{protocol.hard_min_interval_s:g} s. Lengthen it"
        )
    for name in ["max_pulses", "burst", "width_ms"] + ["burst_rate_hz"] * (protocol.burst > 1):
        value = getattr(protocol, name)
        limit = getattr(protocol, f"hard_max_{name.removeprefix('max_')}")
        if value > limit:
            raise ValueError(f"{name} is {value:g}, over the hard limit of {limit:g}. Lower it")


def _check_schedule(protocol: "Protocol") -> None:
    if not 1 <= len(protocol.conditions) <= MAX_CONDITIONS:
        noun = "conditions" if protocol.condition else "phases"
        raise ValueError(
            f"a schedule needs 1 to {MAX_CONDITIONS} {noun}, and this one has "
            f"{len(protocol.conditions)}. "
            + ("Remove some" if protocol.condition else "Change phase_deg or sham_deg")
        )
    if protocol.burst > 1 and protocol.width_ms * protocol.burst_rate_hz > 500:
        raise ValueError(
            f"pulses of {protocol.width_ms:g} ms at {protocol.burst_rate_hz:g} Hz would be on for "
            "over half the time. Lower width_ms or burst_rate_hz"
        )
    if protocol.rest_s and sum(condition.repeats for condition in protocol.conditions) == 1:
        raise ValueError(
            "a block is one trial here, so rest_s would follow every trial. Give the condition "
            "repeats, in a [[condition]] of a protocol file"
        )


def _check_list(protocol: "Protocol") -> None:
    conditions = protocol.condition
    for name in LISTED_INSTEAD if conditions else ():
        if getattr(protocol, name) != type(protocol).model_fields[name].default:
            raise ValueError(replaced_by_list(name))
    for name, count in Counter(condition.name for condition in conditions).items():
        if count > 1:
            raise ValueError(
                f"{count} conditions are called {name!r}, so the log could not tell them apart. "
                "Give each a name, or use repeats"
            )
    pulses = sum(map(len, {condition.pulses for condition in conditions}))
    if pulses > MAX_PATTERN_PULSES:
        raise ValueError(
            f"the different patterns have {pulses} pulses in all, and there is room for "
            f"{MAX_PATTERN_PULSES}. Use fewer or shorter patterns"
        )
    for window in ("amplitude", "second_amplitude"):
        if all(any(getattr(c, window + end) for c in conditions) for end in ("_uv", "_quantiles")):
            raise ValueError(
                f"some {window} windows are in µV and others in quantiles. Use one kind for all"
            )


def _check_pattern(protocol: "Protocol", condition: Condition) -> None:
    if len(condition.pulses) > protocol.hard_max_burst:
        raise ValueError(
            f"it has {len(condition.pulses)} pulses, over the hard limit of "
            f"{protocol.hard_max_burst} for a trial on all outputs together. Use fewer"
        )
    least_ms = round(1000 / protocol.hard_max_burst_rate_hz, 4)
    for gap_ms, output in output_gaps_ms(condition):
        if gap_ms < least_ms:
            raise ValueError(
                f"two pulses on output {output} are {gap_ms:g} ms apart, under the hard limit of "
                f"{least_ms:g} ms for one output. Move them apart, or give each its own output"
            )
        if gap_ms < 2 * protocol.width_ms:
            raise ValueError(
                f"pulses of {protocol.width_ms:g} ms that are {gap_ms:g} ms apart would keep "
                f"output {output} on for over half the time. Lower width_ms"
            )


def _check_budget(protocol: "Protocol") -> None:
    longest = max(protocol.burst, *(len(condition.pulses) for condition in protocol.conditions))
    if protocol.max_pulses < longest:
        raise ValueError(f"max_pulses is less than one burst of {longest}. Raise it")
    needed = protocol.blocks * sum(c.repeats * len(c.pulses) for c in protocol.conditions)
    if needed > protocol.max_pulses:
        raise ValueError(
            f"the {protocol.blocks} blocks have {needed} pulses, and max_pulses is "
            f"{protocol.max_pulses}, so the session could not finish. Raise max_pulses, or lower "
            "blocks or repeats"
        )


def _check_gates(protocol: "Protocol") -> None:
    if len(protocol.blink_pairs) > (pairs := ARRAYS["pair"][0]):
        raise ValueError(f"the blink gate has room for {pairs} pairs. Shorten blink_pairs")
    if protocol.range_channels and protocol.range_uv is None:
        raise ValueError("range_channels does nothing without a limit. Set range_uv")
    if protocol.amplitude_uv is not None and protocol.amplitude_quantile is not None:
        raise ValueError("amplitude_uv and amplitude_quantile are two thresholds. Give one")


def _check_muscles(protocol: "Protocol") -> None:
    if len(protocol.muscle_channels) > MAX_MUSCLES:
        raise ValueError(
            f"the muscle gate has room for {MAX_MUSCLES} muscles. Shorten muscle_channels"
        )
    if protocol.muscle_min_uv >= protocol.muscle_max_uv:
        raise ValueError(
            f"muscle_min_uv is {protocol.muscle_min_uv:g}, so no EMG can also be under "
            f"muscle_max_uv, which is {protocol.muscle_max_uv:g}. Raise muscle_max_uv"
        )
    for name in () if protocol.muscle_channels else _MUSCLE_LIMITS:
        if getattr(protocol, name) != type(protocol).model_fields[name].default:
            raise ValueError(f"{name} does nothing without an EMG channel. Set muscle_channels")


def _check_second(protocol: "Protocol") -> None:
    sites = [name for name in SECOND_SITES if getattr(protocol, name) is not None]
    if len(sites) > 1:
        raise ValueError(f"{' and '.join(sites)} are different spatial filters. Give one")


def _check_tacs(protocol: "Protocol") -> None:
    if protocol.output != "tacs":
        if protocol.tacs_sham_s is not None:
            raise ValueError('tacs_sham_s is for output = "tacs". A sham pulse is a condition')
        return
    steady = len(protocol.phase_deg) == protocol.burst == 1 and "random" not in protocol.phase_deg
    if protocol.sham_deg or protocol.condition or not steady:
        raise ValueError(
            "tACS locks to one fixed phase, with no conditions or bursts. Give one, and use "
            "tacs_sham_s for a sham"
        )
    for name in ("jitter_s", "timeout_s", "blocks", "rest_s"):
        if getattr(protocol, name):
            raise ValueError(f"tACS has no trials, so {name} would do nothing. Leave it out")
    sham_s = protocol.tacs_sham_s
    if sham_s is not None and sham_s + 2 * protocol.tacs_ramp_s >= protocol.tacs_duration_s:
        raise ValueError(
            "the sham and its ramps last the whole session, so it would be no sham. Lower "
            "tacs_sham_s"
        )
