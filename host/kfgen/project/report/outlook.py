"""The forecast of a session in words: what to expect of it, and what is wrong with it."""

from collections.abc import Iterator

from kfgen.simulation import Forecast, Trials, forecast_session
from kfgen.tracker import Tracker

Finding = tuple[str, str]
"""A level (`go`, `check` or `stop`) and a sentence."""

# Filtered 1/f noise scores about 55° over all samples, and 35° above its median amplitude.
GOOD_CSD_DEG, _POOR_CSD_DEG = 35.0, 55.0
_FEWEST_CYCLES, _ENOUGH_CYCLES = 10, 30
_LONG_WAIT_S, _LONG_WAIT_CYCLES = 5.0, 30
_MUCH = 0.25
_INPUT = "Check the electrodes, and record again."
_CURES = {
    **dict.fromkeys(("missing", "railed", "flat", "saturated", "settling"), _INPUT),
    "blanking": "Lower --blank-ms.",
    "blink": "Raise --blink-uv, or check the electrodes that it watches.",
    "range": "Raise --range-uv, or check the electrodes that it watches.",
    "stability": "Raise --stability, or switch it off with 0.",
    "amplitude": "Lower --amplitude-quantile or --amplitude-uv.",
    "innovation": "Look for artefacts in the recording, or raise --innovation-sd.",
    "rhythm": "The rhythm faded during the recording. Record again, or lower --rhythm-share.",
    "error": "Raise --max-error.",
    "window": "Widen the condition's amplitude window.",
    "second": "Raise --second-tolerance, or widen the window on the second rhythm's amplitude.",
    "muscle": "Check that the EMG is neither flat nor noisy, or widen its limits.",
}


def accuracy_level(csd_deg: float) -> str:
    if csd_deg > _POOR_CSD_DEG:
        return "stop"
    return "go" if csd_deg <= GOOD_CSD_DEG else "check"


def _larger_expectation(trials: Trials) -> float:
    """A few cycles can be lucky, so the expected error then counts where it is larger; else 0."""
    error, expected = trials.error, trials.expected_deg or 0
    few = error and error.count < _ENOUGH_CYCLES and round(expected) > round(error.csd_deg)
    return expected if few else 0


def _spread(trials: Trials) -> str:
    if not trials.error:
        return "-"
    unscored = f", {trials.unscored:.0%} not scored" if trials.unscored >= 0.005 else ""
    text = f"{trials.error.csd_deg:.0f}° ({trials.error.count} cycles{unscored})"
    return f"{text}, but expect {larger:.0f}°" if (larger := _larger_expectation(trials)) else text


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.1f} hours"


def _blame(trials: Trials) -> str:
    if not trials.gate:
        return "No gate was to blame."
    cure = _CURES.get(trials.gate, "Loosen it.")
    return f"The {trials.gate} gate was closed for {trials.gate_share:.0%} of the wait. {cure}"


def forecast_findings(tracker: Tracker, forecast: Forecast) -> Iterator[Finding]:
    overall, eeg = forecast.overall, f"{duration(forecast.eeg_s)} of held-out EEG"
    if forecast.unkept:
        text = (
            f"The gates watch {', '.join(forecast.unkept)}, which the tracker did not keep, so the "
            "forecast takes them as quiet. Run `kfgen simulate`, or fit again with this protocol."
        )
        yield "check", text
    several = len(forecast.conditions) > 1 and bool(tracker.protocol.condition)
    parts = forecast.conditions.items() if several else [("", overall)]
    longest_s = max(_LONG_WAIT_S, _LONG_WAIT_CYCLES / tracker.levels.rhythm_hz)
    for name, trials in parts:
        subject = f"The condition {name!r}" if name else "The protocol"
        if trials.wait_s is None:
            # A gate that waits for activity cannot open on a channel that was taken as quiet.
            unsure = bool(forecast.unkept) and trials.gate in ("muscle", "second")
            # Nor need a calibration at rest hold the contraction that the session will have.
            unsure |= trials.gate == "muscle" and tracker.protocol.muscle_min_uv > 0
            text = f"{subject} never fired on the {eeg}. {_blame(trials)}"
            yield "check" if unsure else "stop", text
        elif trials.wait_s > longest_s:
            wait = duration(trials.wait_s)
            yield "check", f"{subject} waits {wait} for each trial on average. {_blame(trials)}"
        elif trials.timed_out > _MUCH:
            share = f"{trials.timed_out:.0%}"
            yield "check", f"{subject} times out in {share} of its attempts. {_blame(trials)}"
        if name and trials.error and accuracy_level(trials.error.csd_deg) == "stop":
            yield "check", f"{subject} has a circular SD of {trials.error.csd_deg:.0f}°."
        if (second := trials.second_error) and second.csd_deg > _POOR_CSD_DEG:
            text = (
                f"{subject} finds the second rhythm's phase with a circular SD of "
                f"{second.csd_deg:.0f}°. Raise its second_amplitude_quantiles, or choose a better "
                "signal for it."
            )
            yield "check", text
    if forecast.tacs_on_share is not None and 0 < forecast.tacs_on_share < 2 * _MUCH:
        on = f"{forecast.tacs_on_share:.0%}"
        yield "check", f"The sine is on for only {on} of the time. {_blame(overall)}"
    if overall.wait_s is not None:
        yield from _accuracy(tracker, overall, eeg)


def _accuracy(tracker: Tracker, trials: Trials, eeg: str) -> Iterator[Finding]:
    what = "the sine's cycles" if tracker.protocol.output == "tacs" else "the pulses"
    if not (error := trials.error):
        yield "stop", f"All of {what} fell on artefacts of the {eeg}. {_INPUT}"
        return
    text = (
        f"On {eeg}, {error.within_45:.0%} of {what} are within ±45° of the target. Their circular "
        f"SD is {error.csd_deg:.0f}°, and {GOOD_CSD_DEG:.0f}° or less is good."
    )
    if larger := _larger_expectation(trials):
        text += f" That is from only {error.count} cycles; their amplitudes predict {larger:.0f}°."
    yield accuracy_level(larger or error.csd_deg), text
    if error.count < _FEWEST_CYCLES:
        text = (
            f"The error at {what} is uncertain, because the gates let only {error.count} different "
            "cycles through. Record for longer, or loosen the gates."
        )
        yield "check", text
    if trials.unscored > _MUCH:
        yield "check", f"{trials.unscored:.0%} of {what} fell on artefacts and have no score."


def forecast_rows(tracker: Tracker, forecast: Forecast) -> Iterator[tuple[str, str]]:
    """Rows for the summary's table."""
    overall, tacs = forecast.overall, tracker.protocol.output == "tacs"
    if error := overall.error:
        text = f"bias {error.bias_deg:+.0f}°, circular SD {_spread(overall)}"
        yield "at the sine" if tacs else "at pulses", text
    if tacs:
        yield "pace", f"the sine is on for {forecast.tacs_on_share:.0%} of the time"
    elif forecast.pulses_per_minute and overall.wait_s is not None:
        wait = f"each trial waits {duration(overall.wait_s)} after its interval"
        yield "pace", f"{forecast.pulses_per_minute:.1f} pulses a minute; {wait}"
    if forecast.session_s:
        yield "session", f"about {duration(forecast.session_s)}"
    elif tacs or any(trials.wait_s is None for trials in forecast.conditions.values()):
        yield "session", "would never finish"
    if overall.gate:
        yield "costliest gate", f"{overall.gate}, closed for {overall.gate_share:.0%} of the wait"
    if tracker.protocol.max_error_deg and not tacs:
        yield "--max-error", _cost_of_max_error(tracker, overall)


def _cost_of_max_error(tracker: Tracker, limited: Trials) -> str:
    protocol = tracker.protocol
    free = forecast_session(tracker.with_protocol(protocol.replace(max_error_deg=0)))
    if not free or free.overall.wait_s is None:
        return "nothing fires without it either"
    error = f", and the SD is {free.overall.error.csd_deg:.0f}°" if free.overall.error else ""
    without = f"without it a trial waits {duration(free.overall.wait_s)}{error}"
    if limited.wait_s is None:
        return f"{protocol.max_error_deg:g}° is never reached; {without}"
    extra = duration(max(limited.wait_s - free.overall.wait_s, 0))
    return f"{protocol.max_error_deg:g}° adds {extra} of waiting to each trial; {without}"


def condition_rows(forecast: Forecast) -> list[tuple[str, ...]]:
    """A table with a heading, or nothing where it would only repeat the summary."""
    aiming = any(trials.second_error for trials in forecast.conditions.values())
    rows = [
        (
            name,
            "never fires" if trials.wait_s is None else duration(trials.wait_s),
            _spread(trials),
            *[f"{trials.second_error.csd_deg:.0f}°" if trials.second_error else "-"] * aiming,
            f"{trials.timed_out:.0%}",
            trials.gate or "-",
        )
        for name, trials in forecast.conditions.items()
    ]
    heading = ("condition", "mean wait", "circular SD", *["second rhythm's SD"] * aiming)
    heading += ("time-outs", "costliest gate")
    return [heading, *rows] if len(rows) > 1 or aiming else []
