"""Whether a fit is good enough to use, and why."""

from dataclasses import dataclass

from kfgen.signals import PhaseScore
from kfgen.tracker import Evidence, Tracker, tracker_warnings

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
        findings = [("stop", f"There is no clear rhythm (at best {peak}): this is noise.")]
    elif rhythm.snr_db < _STRONG_DB:
        findings = [("check", f"The rhythm is weak, at {peak}: much of the band is noise.")]
    else:
        findings = [("go", f"There is a rhythm at {peak}.")]
    if score is None or evidence is None:
        findings.append(("stop", "The tracker was not scored on held-out data."))
    else:
        findings += _accuracy(tracker, score, evidence)
        cycles = score.count / tracker.device.rate_hz * tracker.levels.rhythm_hz
        if cycles < _ENOUGH_CYCLES:
            findings.append(
                ("check", f"The score rests on {cycles:.0f} cycles. Record for longer.")
            )
        if (rounding := evidence.rounding_rms_deg or 0) > _ROUNDING_DEG:
            findings.append(("check", f"Fixed point costs {rounding:.1f}° RMS. Lower --rate."))
    if tracker.scored_lead_ms is not None:
        text = (
            "The scores are from before the lead was changed, because this tracker keeps no EEG to "
            "score it again. A longer lead is less accurate. Run `kfgen simulate` to see how much."
        )
        findings.append(("check", text))
    if tracker.recording.synthetic:
        findings.append(
            ("check", "The recording is synthetic: never use this tracker on a person.")
        )
    warnings = [text for text in tracker.warnings if not text.startswith("no clear rhythm")]
    findings += [
        ("check", text[0].upper() + text[1:]) for text in warnings + tracker_warnings(tracker)
    ]
    findings.sort(key=lambda finding: -list(HEADLINES).index(finding[0]))
    return Verdict(findings[0][0], tuple(findings))


def _accuracy(tracker: Tracker, overall: PhaseScore, evidence: Evidence) -> list[tuple[str, str]]:
    """Judged at the highest scored threshold that is no higher than the protocol's."""
    threshold_uv = (tracker.tables.threshold + 1) * tracker.scaling.uv_per_output
    pulses, where = overall, "of samples"
    for point in evidence.tradeoff if tracker.protocol.output == "pulses" else ():
        if (
            point.quantile
            and tracker.levels.amplitude_uv[round(100 * point.quantile)] <= threshold_uv
        ):
            pulses, where = (
                point.score,
                f"of troughs above the amplitude's {point.quantile:g} quantile",
            )
    level = "go" if pulses.csd_deg <= _GOOD_CSD_DEG else "check"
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
