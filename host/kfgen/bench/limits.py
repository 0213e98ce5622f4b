"""Hold a result against its limits, and name each failure with its likely cause."""

import math
from collections.abc import Iterator
from dataclasses import replace

from kfgen.bench.plan import Plan
from kfgen.bench.result import Result
from kfgen.bench.rig import Capture, on_board

_DELAY_MS, _DELAY_DEG, _DELAY_SEMS = 1.0, 2.0, 3
_LATENCY_DEG = 45
_SINE_CSD_DEG, _NOISY_CSD_DEG = 10.0, 100.0
# A board without its crystal keeps time to 1%, and either of the two may be such a board.
_CLOCK_SHARE = 0.02
_WIDTH_SLACK_MS = 0.005
_LATE_SHARE = 0.02


def judged(result: Result, plan: Plan, capture: Capture) -> Result:
    ms_per_deg = 1000 / 360 / plan.programme.freq_hz
    defaults = {
        "max_delay_ms": max(_DELAY_MS, _DELAY_DEG * ms_per_deg)
        + _DELAY_SEMS * (result.latency_ms.sem if result.latency_ms else 0),
        "max_latency_ms": _LATENCY_DEG * ms_per_deg,
        "max_jitter_ms": math.inf,
        "max_csd_deg": _SINE_CSD_DEG if plan.settings.kind == "sine" else _NOISY_CSD_DEG,
        "max_width_error_ms": _CLOCK_SHARE * result.protocol["width_ms"] + _WIDTH_SLACK_MS,
    }
    if plan.settings.stream and not on_board(plan.settings.stream):
        defaults["max_width_error_ms"] = math.inf  # no timer ends this computer's pulses
    chosen = {name: getattr(plan.settings, name) for name in defaults}
    limits = {name: defaults[name] if given is None else given for name, given in chosen.items()}
    result = replace(result, limits=limits)
    return replace(result, failures=(*_line_failures(result, capture), *_timing_failures(result)))


def _line_failures(result: Result, capture: Capture) -> Iterator[str]:
    if capture.stopped:
        yield f"The run ended early: {capture.stopped}"
    late = capture.status.stream.late_pulses if capture.status.stream else 0
    if late > _LATE_SHARE * len(capture.requests):
        yield (
            f"{late} of {len(capture.requests)} pulses were withheld, because their samples came "
            "too late. Use a longer --edge-delay-ms; for a board, give it to `kfgen generate`."
        )
    if len(capture.requests) > late and not len(capture.pulses.time_s):
        yield "No pulse reached the phantom. Check the trigger wire and its ground."
    elif result.missed > late:
        yield f"{result.missed - late} requested pulses never came. Check the trigger wire."
    elif not result.pulses and not capture.stopped:
        yield "No pulse could be scored. Give a longer or cleaner recording."
    if result.extra or capture.phantom["lost"]:
        count = result.extra + capture.phantom["lost"]
        yield f"{count} pulses came that nobody asked for. Look for ringing or a loose ground."
    if capture.phantom["held"]:
        yield "The trigger line was not idle at the end. Check its polarity, and for a short."
    interrupted = late or capture.status.refused["missing"]
    if (
        result.skipped_cycles
        and not result.protocol["blank_ms"]
        and not (capture.status.stream and interrupted)
    ):
        gates = {name for name, count in capture.status.refused.items() if count}
        named = ", ".join(sorted(gates - {"disarmed", "interval", "budget"})) or "none"
        yield f"{result.skipped_cycles} cycles of a clean sine went unused. Gates: {named}."
    least_s = result.protocol["min_interval_s"]
    if (result.shortest_interval_s or math.inf) < (1 - _CLOCK_SHARE) * least_s:
        yield f"Two pulses came {result.shortest_interval_s:.4g} s apart, under {least_s:g} s."
    if width := result.width_ms:
        wanted_ms = result.protocol["width_ms"]
        if max(width.max - wanted_ms, wanted_ms - width.p0) > result.limits["max_width_error_ms"]:
            yield (
                f"Pulses were {width.p0:.4g} to {width.max:.4g} ms wide, not {wanted_ms:g} ms. "
                "For a stimulator's own trigger-out, raise --max-width-error-ms."
            )


def _timing_failures(result: Result) -> Iterator[str]:
    latency, delay_ms, limits = result.latency_ms, result.delay_ms, result.limits
    if latency is None or delay_ms is None:
        return
    if result.inverted:
        yield (
            f"The input is inverted: pulses land {result.bias_deg:+.0f}° from their target, so one "
            f"aimed at a trough hits a peak. Swap the leads of {result.channel} and the reference, "
            "or look for an inverting amplifier."
        )
        return
    if abs(delay_ms) > limits["max_delay_ms"]:
        cure = f" Run `kfgen generate` with --lead-ms {result.suggested_lead_ms}."
        if delay_ms < 0:
            cure += (
                " If the lead is for a delay that this bench lacks, add --inject-delay-ms instead."
            )
        yield (
            f"Pulses are {abs(delay_ms):.2f} ms {'late' if delay_ms > 0 else 'early'}, over the "
            f"limit of {limits['max_delay_ms']:.2f} ms."
            + (cure if result.suggested_lead_ms is not None else "")
        )
    for what, value, name, unit in (
        ("mean latency", latency.mean, "max_latency_ms", " ms"),
        ("latency's SD", latency.sd, "max_jitter_ms", " ms"),
        ("circular SD", result.csd_deg or 0, "max_csd_deg", "°"),
    ):
        if abs(value) > limits[name]:
            yield f"The {what} is {value:.3g}{unit}, over the limit of {limits[name]:.3g}{unit}."
