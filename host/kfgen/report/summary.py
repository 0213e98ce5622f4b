"""A fit in words: the verdict, and the lines that the command line prints."""

from dataclasses import dataclass

from kfgen.circular import PhaseScore
from kfgen.planning import source_of
from kfgen.tracker import Tracker
from kfgen_codegen.targets import TARGETS

HEADLINES = {"go": "Go ahead", "check": "Check before you go ahead", "stop": "Do not go ahead"}

# Filtered 1/f noise scores about 55° over all samples, and 35° above its median amplitude.
_GOOD_CSD_DEG, _POOR_CSD_DEG = 35.0, 55.0
_STRONG_DB = 5.0
_BIAS_DEG = 15.0
_ROUNDING_DEG = 0.5
_ENOUGH_CYCLES = 100


@dataclass(frozen=True)
class Verdict:
    level: str
    """A key of `HEADLINES`."""
    findings: tuple[tuple[str, str], ...]
    """Each one's level and text, the gravest first."""

    @property
    def reasons(self) -> list[str]:
        return [text for level, text in self.findings if level == self.level]


def verdict_of(tracker: Tracker) -> Verdict:
    rhythm, score, evidence = tracker.rhythm, tracker.score, tracker.evidence
    peak = f"{rhythm.freq_hz:.1f} Hz, {rhythm.snr_db:.1f} dB over the 1/f background"
    if not rhythm.clear:
        findings = [("stop", f"There is no clear rhythm (at best {peak}): the phase is noise's.")]
    elif rhythm.snr_db < _STRONG_DB:
        findings = [("check", f"The rhythm is weak, at {peak}: much of the band is noise.")]
    else:
        findings = [("go", f"There is a rhythm at {peak}.")]
    if score is None or evidence is None:
        findings.append(("stop", "The tracker was not scored on held-out data."))
    else:
        findings += _accuracy(evidence.at_trough or score, score, evidence.at_trough is not None)
        cycles = score.count / tracker.device.rate_hz * tracker.levels.rhythm_hz
        if cycles < _ENOUGH_CYCLES:
            findings.append(
                ("check", f"The score rests on {cycles:.0f} cycles. Record for longer.")
            )
        if (rounding := evidence.rounding_rms_deg or 0) > _ROUNDING_DEG:
            findings.append(("check", f"Fixed point costs {rounding:.1f}° RMS. Lower --rate."))
    if tracker.protocol.output == "pulses" and tracker.protocol.min_interval_s < 1:
        findings.append(("check", "Over one pulse a second is high-rate rTMS: check its limits."))
    if tracker.recording.synthetic:
        findings.append(
            ("check", "The recording is synthetic: never use this tracker on a person.")
        )
    warnings = [text for text in tracker.warnings if not text.startswith("no clear rhythm")]
    findings += [("check", text[0].upper() + text[1:]) for text in warnings]
    findings.sort(key=lambda finding: -list(HEADLINES).index(finding[0]))
    return Verdict(findings[0][0], tuple(findings))


def _accuracy(pulses: PhaseScore, overall: PhaseScore, gated: bool) -> list[tuple[str, str]]:
    level = "go" if pulses.csd_deg <= _GOOD_CSD_DEG else "check"
    where = "of troughs above the median amplitude" if gated else "of samples"
    findings = [
        (
            "stop" if pulses.csd_deg > _POOR_CSD_DEG else level,
            f"On held-out data, {pulses.within_45:.0%} {where} are within ±45° (circular SD "
            f"{pulses.csd_deg:.0f}°; {_GOOD_CSD_DEG:.0f}° or less is good).",
        )
    ]
    if abs(overall.bias_deg) > _BIAS_DEG:
        text = f"The held-out bias is {overall.bias_deg:+.0f}°: the rhythm may have changed."
        findings.append(("check", text))
    return findings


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
    bursts = f"bursts of {protocol.burst} at {protocol.burst_rate_hz:g} Hz"
    return (
        f"{bursts if protocol.burst > 1 else 'single pulses'} ({phases}), at least "
        f"{protocol.min_interval_s:g} s apart, up to {protocol.max_pulses} pulses"
    )


def describe_gates(tracker: Tracker) -> str:
    protocol, tables = tracker.protocol, tracker.tables
    threshold = f"{tables.threshold * tracker.scaling.uv_per_output:.3g} µV"
    running = f"its running {protocol.amplitude_quantile or 0.5:g} quantile (first {threshold})"
    gates = [
        tables.threshold and f"amplitude above {running if tables.threshold_up else threshold}",
        tables.pairs and f"no blink over {protocol.blink_uv:g} µV",
        protocol.range_uv and f"no range over {protocol.range_uv:g} µV",
        protocol.stability_deg and f"no phase slip over {protocol.stability_deg:g}°",
    ]
    return "; ".join(gate for gate in gates if isinstance(gate, str)) or "only those always on"


def wired_inputs(tracker: Tracker) -> tuple[str, ...]:
    return tracker.device.inputs or tracker.channels


def summary_rows(tracker: Tracker) -> list[tuple[str, str]]:
    settings, device, rhythm = tracker.settings, tracker.device, tracker.rhythm
    low, high = settings.band_hz
    held_out = "none" if tracker.score is None else describe_score(tracker.score)
    return [
        ("signal", tracker.spatial.description),
        (
            "rhythm",
            f"{rhythm.freq_hz:.1f} Hz in {low:g}-{high:g} Hz, SNR {rhythm.snr_db:.1f} dB over 1/f",
        ),
        (
            "model",
            f"{settings.model}, {len(tracker.filter.gain)} states, {settings.objective} objective; "
            f"{' and '.join(map(str, settings.mains_hz))} Hz mains",
        ),
        (
            "device",
            f"{TARGETS[device.target].title}, {source_of(device).title} at {device.rate_hz:g} Hz, "
            f"lead {device.lead_ms:g} ms",
        ),
        ("wiring", ", ".join(f"{i}: {name}" for i, name in enumerate(wired_inputs(tracker), 1))),
        ("trigger", describe_trigger(tracker)),
        ("gates", describe_gates(tracker)),
        ("held out", f"{held_out} (fixed-point C, simulated)"),
    ]
