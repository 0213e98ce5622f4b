"""A tracker in words, for the command line and the report."""

from kfgen.signals import PhaseScore
from kfgen.tracker import Condition, Tracker, blink_limit_uv, source_of
from kfgen_codegen.targets import TARGETS


def describe_score(score: PhaseScore) -> str:
    return (
        f"bias {score.bias_deg:+.1f}°, circular SD {score.csd_deg:.1f}°, "
        f"{score.within_45:.0%} within ±45°"
    )


def describe_trigger(tracker: Tracker) -> str:
    protocol = tracker.protocol
    names = [condition.name for condition in protocol.conditions]
    phases = ", ".join(names) if len(names) <= 4 else f"{len(names)} conditions"
    if protocol.output == "tacs":
        return f"a tACS sine that peaks at: {phases}; {protocol.tacs_duration_s:g} s in all"
    kind = "single pulses"
    if protocol.burst > 1:
        kind = f"bursts of {protocol.burst} at {protocol.burst_rate_hz:g} Hz"
    elif any(len(condition.pulses) > 1 for condition in protocol.conditions):
        kind = "patterns of pulses"
    shortest_s, jitter_s = protocol.min_interval_s, protocol.jitter_s
    parts = [
        f"{kind} ({phases})",
        f"at least {shortest_s:g} s apart",
        jitter_s and f"with up to {jitter_s:g} s of jitter",
        protocol.timeout_s and f"timing out after {protocol.timeout_s:g} s",
        protocol.blocks and f"in {protocol.blocks} block{'s' * (protocol.blocks > 1)}",
        f"up to {protocol.max_pulses} pulses",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def describe_gates(tracker: Tracker) -> str:
    protocol, tables = tracker.protocol, tracker.tables
    threshold = f"{tables.threshold * tracker.scaling.uv_per_output:.3g} µV"
    running = f"its running {protocol.amplitude_quantile or 0.5:g} quantile (first {threshold})"
    gates = [
        tables.threshold and f"amplitude above {running if tables.threshold_up else threshold}",
        protocol.max_error_deg and f"expected error up to {protocol.max_error_deg:g}°",
        tables.quality.innovation_limit and "no artefact in the innovation",
        rhythm_gate_is_on(tracker) and "rhythm present",
        tables.pairs and f"no blink over {blink_limit_uv(protocol):g} µV",
        protocol.range_uv and f"no range over {protocol.range_uv:g} µV",
        protocol.stability_deg and f"no phase slip over {protocol.stability_deg:g}°",
        protocol.muscle_channels and _describe_muscles(tracker),
    ]
    return "; ".join(gate for gate in gates if isinstance(gate, str)) or "only those always on"


def _describe_muscles(tracker: Tracker) -> str:
    protocol = tracker.protocol
    least = f"from {protocol.muscle_min_uv:g} to" if protocol.muscle_min_uv else "under"
    return (
        f"EMG of {', '.join(protocol.muscle_channels)} {least} {protocol.muscle_max_uv:g} µV peak "
        f"to peak in the last {protocol.muscle_window_ms:g} ms"
    )


def describe_second(tracker: Tracker) -> str | None:
    """The second rhythm, where a condition asks for it."""
    if not tracker.second or not tracker.tables.state.second_channels:
        return None
    return f"{_describe_rhythm(tracker.second)}; {tracker.second.spatial.description}"


def describe_state(condition: Condition, tolerance_deg: float) -> str:
    """What a condition asks of the second rhythm."""
    what = "a phase" if condition.phase_difference_deg is None else "a phase difference"
    aim, quantiles = condition.second_aim_deg, condition.second_amplitude_quantiles
    uv = condition.second_amplitude_uv
    parts = [
        aim is not None and f"{what} of {aim:g}° ± {tolerance_deg:g}°",
        quantiles and f"an amplitude between its {quantiles[0]:g} and {quantiles[1]:g} quantiles",
        uv and f"an amplitude of {uv[0]:g} to {uv[1]:g} µV",
    ]
    return " and ".join(part for part in parts if isinstance(part, str))


def _describe_rhythm(tracker: Tracker) -> str:
    (low, high), rhythm = tracker.settings.band_hz, tracker.rhythm
    return f"{rhythm.freq_hz:.1f} Hz in {low:g}-{high:g} Hz, SNR {rhythm.snr_db:.1f} dB over 1/f"


def rhythm_gate_is_on(tracker: Tracker) -> bool:
    return bool(tracker.tables.quality.rhythm_gain)


def _rhythm_gate_rows(tracker: Tracker) -> list[tuple[str, str]]:
    if rhythm_gate_is_on(tracker):
        return []
    if not (quality := tracker.levels.quality):
        reason = "an older kfgen fitted this tracker"
    elif not quality.background_uv:
        reason = "the fit found no rhythm"
    else:
        reason = "--rhythm-share is 0"
    return [("rhythm gate", f"off, because {reason}; pulses will go on without a rhythm")]


def _describe_lead(tracker: Tracker) -> str:
    device = tracker.device
    if not device.edge_delay_us:
        return f"{device.delay_ms:g} ms"
    return f"{device.delay_ms:g} ms (the board also cancels its own {device.edge_delay_us} µs)"


def _describe_output(tracker: Tracker) -> str:
    protocol = tracker.protocol
    return (
        f"{protocol.width_ms:g} ms, active {protocol.polarity}; hard limits "
        f"{protocol.hard_min_interval_s:g} s apart, {protocol.hard_max_burst} a burst, "
        f"{protocol.hard_max_pulses} in all"
    )


def wired_inputs(tracker: Tracker) -> tuple[str, ...]:
    return tracker.device.inputs or tracker.channels


def summary_rows(tracker: Tracker) -> list[tuple[str, str]]:
    settings, device, second = tracker.settings, tracker.device, describe_second(tracker)
    held_out = "none" if tracker.score is None else describe_score(tracker.score)
    return [
        ("signal", tracker.spatial.description),
        ("rhythm", _describe_rhythm(tracker)),
        *([("second rhythm", second)] if second else []),
        (
            "model",
            f"{settings.model}, {len(tracker.filter.gain)} states, {settings.objective} objective; "
            f"{' and '.join(map(str, settings.mains_hz))} Hz mains",
        ),
        (
            "device",
            f"{TARGETS[device.target].title}, {source_of(device).title} at {device.rate_hz:g} Hz, "
            f"lead {_describe_lead(tracker)}",
        ),
        ("wiring", ", ".join(f"{i}: {name}" for i, name in enumerate(wired_inputs(tracker), 1))),
        ("trigger", describe_trigger(tracker)),
        ("gates", describe_gates(tracker)),
        *_rhythm_gate_rows(tracker),
        ("output", _describe_output(tracker)),
        ("held out", f"{held_out} (every sample; fixed-point C, simulated)"),
    ]
