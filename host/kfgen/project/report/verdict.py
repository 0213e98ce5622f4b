"""Whether a tracker and its protocol are good enough to use, and why."""

from collections.abc import Iterator
from dataclasses import dataclass

from kfgen.project.report.outlook import (
    GOOD_CSD_DEG,
    Finding,
    accuracy_level,
    forecast_findings,
    forecast_rows,
)
from kfgen.signals import PhaseScore
from kfgen.simulation import Forecast, forecast_session
from kfgen.tracker import Evidence, Tracker, tracker_warnings

HEADLINES = {"go": "Go ahead", "check": "Check before you go ahead", "stop": "Do not go ahead"}

_STRONG_DB = 5.0
_BIAS_DEG = 15.0
_ROUNDING_DEG = 0.5
_ENOUGH_CYCLES = 100
_SYNTHETIC = "The recording is synthetic. Never use this tracker on a person."


@dataclass(frozen=True)
class Verdict:
    level: str
    """A key of `HEADLINES`."""
    findings: tuple[Finding, ...]
    """The gravest first."""
    forecast: Forecast | None
    rows: tuple[tuple[str, str], ...]
    """The forecast, for the summary's table."""

    @property
    def reasons(self) -> list[str]:
        return [text for level, text in self.findings if level == self.level]


def verdict_of(tracker: Tracker) -> Verdict:
    score, evidence, forecast = tracker.score, tracker.evidence, forecast_session(tracker)
    findings = [_rhythm(tracker), *_second_rhythm(tracker)]
    if score is None or evidence is None:
        findings.append(("stop", "The tracker was not scored on held-out data."))
    else:
        if forecast:
            findings += forecast_findings(tracker, forecast)
        else:
            findings += _without_forecast(tracker, score, evidence)
        findings += [("check", text) for text in _doubts(tracker, score, evidence)]
    if tracker.recording.synthetic:
        findings.append(("check", _SYNTHETIC))
    warnings = [text for text in tracker.warnings if "no clear rhythm" not in text]
    findings += [
        ("check", text[0].upper() + text[1:]) for text in warnings + tracker_warnings(tracker)
    ]
    findings.sort(key=lambda finding: -list(HEADLINES).index(finding[0]))
    rows = tuple(forecast_rows(tracker, forecast)) if forecast else ()
    return Verdict(findings[0][0], tuple(findings), forecast, rows)


def objections(tracker: Tracker, *, real: bool) -> list[str]:
    """Why a tracker should not be loaded or armed. `real` says that pulses can reach a person."""
    verdict, found = verdict_of(tracker), []
    if verdict.level == "stop":
        reasons = " ".join(verdict.reasons)
        found.append(f'the verdict on this tracker is "{HEADLINES["stop"]}". {reasons}')
    if real and tracker.recording.synthetic:
        found.append("this tracker was fitted to synthetic data. Never use it on a person.")
    return found


def _rhythm(tracker: Tracker) -> Finding:
    rhythm = tracker.rhythm
    peak = f"{rhythm.freq_hz:.1f} Hz, {rhythm.snr_db:.1f} dB over the 1/f background"
    if not rhythm.clear:
        return "stop", (
            f"There is no clear rhythm: the band's highest point ({peak}) does not stand out from "
            "the frequencies beside it, so pulses would follow noise."
        )
    if rhythm.snr_db < _STRONG_DB:
        return "check", f"The rhythm is weak, at {peak}. Much of the band is noise."
    return "go", f"There is a rhythm at {peak}."


def _second_rhythm(tracker: Tracker) -> Iterator[Finding]:
    if not tracker.second or not tracker.tables.state.second_channels:
        return
    rhythm = tracker.second.rhythm
    peak = f"{rhythm.freq_hz:.1f} Hz, {rhythm.snr_db:.1f} dB over the 1/f background"
    missing = f"The second rhythm has no clear peak (at best {peak})"
    if rhythm.clear:
        weak = rhythm.snr_db < _STRONG_DB
        yield "check" if weak else "go", f"The second rhythm is {'weak, ' * weak}at {peak}."
    elif any(condition.second_aim_deg is not None for condition in tracker.protocol.condition):
        yield "stop", f"{missing}, so its phase would be that of noise."
    else:
        yield "check", f"{missing}, so its amplitude may be that of the background."


def _doubts(tracker: Tracker, score: PhaseScore, evidence: Evidence) -> Iterator[str]:
    if abs(score.bias_deg) > _BIAS_DEG:
        yield f"The held-out bias is {score.bias_deg:+.0f}°, so the rhythm may have changed."
    cycles = score.count / tracker.device.rate_hz * tracker.levels.rhythm_hz
    if cycles < _ENOUGH_CYCLES:
        yield f"The score rests on only {cycles:.0f} cycles. Record for longer."
    if (rounding := evidence.rounding_rms_deg or 0) > _ROUNDING_DEG:
        yield f"Fixed-point rounding adds an error of {rounding:.1f}° RMS. Lower --rate."
    if tracker.scored_lead_ms is not None:
        yield (
            "The scores are from before the lead was changed, and a longer lead is less accurate. "
            "Run `kfgen simulate` to see by how much."
        )


def _without_forecast(
    tracker: Tracker, overall: PhaseScore, evidence: Evidence
) -> Iterator[Finding]:
    """A format 1 tracker keeps no EEG, so only the effect of its amplitude threshold is known.

    That is judged at the highest scored threshold that is no higher than the protocol's.
    """
    protocol, tables = tracker.protocol, tracker.tables
    threshold_uv = (tables.threshold + 1) * tracker.scaling.uv_per_output
    score, where = overall, "samples"
    for point in evidence.tradeoff if protocol.output == "pulses" else ():
        percent = round(100 * point.quantile)
        if percent and tracker.levels.amplitude_uv[percent] <= threshold_uv:
            score, where = point.score, f"troughs above the amplitude's {point.quantile:g} quantile"
    text = (
        f"On held-out data, {score.within_45:.0%} of {where} are within ±45°. Their circular SD is "
        f"{score.csd_deg:.0f}°, and {GOOD_CSD_DEG:.0f}° or less is good."
    )
    yield accuracy_level(score.csd_deg), text
    gated = tables.blink_limit or tables.range_limit or tables.slip_limit or tables.sections()
    text = (
        "This tracker keeps no EEG, so its protocol was not run and its pace is unknown. Run "
        "`kfgen simulate` to see what the gates let through, or fit again."
    )
    yield "check" if gated else "go", text
