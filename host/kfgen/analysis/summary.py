"""An analysis in words and tables, for the command line and the report."""

from dataclasses import dataclass

import numpy as np

from kfgen.analysis.meps import count_rejected
from kfgen.analysis.responses import Response
from kfgen.analysis.result import Analysis
from kfgen.analysis.tms_eeg.conditions import TmsEeg
from kfgen.analysis.verification import Verification, list_counts
from kfgen.support import Array

_UNITS = {"evoked": " µV", "induced": " z", "coupling": ""}
_NAMED_CHANNELS = 4


@dataclass(frozen=True)
class Section:
    topic: str
    """The report puts the panels of the same topic here."""
    title: str
    lines: list[str]
    table: list[list[str]]
    """The first row is the header."""


def describe(analysis: Analysis) -> list[Section]:
    sections = [_session(analysis)]
    if analysis.verification:
        sections.append(_accuracy(analysis, analysis.verification))
    if analysis.held_back or analysis.timed_out or analysis.withheld:
        sections.append(_held_back(analysis))
    sections += [_response(name, r, analysis) for name, r in analysis.responses.items()]
    return sections + (_tms_eeg(analysis.tms_eeg) if analysis.tms_eeg else [])


def _median(values: Array, digits: int) -> str:
    return "-" if np.isnan(values).all() else f"{np.nanmedian(values):.{digits}f}"


def _session(analysis: Analysis) -> Section:
    log, lines = analysis.log, []
    if clock := analysis.clock:
        lines.append(
            f"Clocks aligned on {clock.matched} markers: offset {clock.offset_s:.4f} s, drift "
            f"{clock.drift_ppm:+z.0f} ppm, residual {clock.residual_ms:.2f} ms"
            + (f", in {clock.segments} segments" if clock.segments > 1 else "")
        )
    if analysis.least_amplitude_uv is not None:
        lines.append(
            f"Responses count where the rhythm reached {analysis.least_amplitude_uv:.3g} µV"
        )
    labels, interval_s = log.by_trial("trial_type"), log.intervals_s
    expected_deg = log.by_trial("expected_error_deg").astype(float)
    table = [["condition", "trials", "median interval s", "median expected error °"]]
    for name in np.unique(labels):
        ours = labels == name
        table.append(
            [name, str(ours.sum()), _median(interval_s[ours], 1), _median(expected_deg[ours], 0)]
        )
    if np.isnan(expected_deg).all():
        table = [row[:-1] for row in table]
    runs = f", in {len(log.restarts) + 1} runs" if log.restarts else ""
    kind = "pulses" if log.single.all() else "real trials"
    title = f"{analysis.pulses} {kind} and {analysis.shams} sham markers{runs}"
    return Section("session", title, lines, table)


def _accuracy(analysis: Analysis, result: Verification) -> Section:
    markers = result.overall.count + result.left_out
    lines = [f"{result.left_out} of {markers} markers could not be scored"]
    lines[0] += f": {list_counts(result.unscored)}." if result.unscored else "."
    if analysis.pulses and not analysis.unstimulated:
        lines.append(
            f"The {analysis.pulses} real trials cannot be scored, since a stimulus spoils the EEG."
        )
    table = [["condition", "markers", "bias °", "circular SD °", "PLV", "within ±45°"]]
    for name, s in [*result.conditions.items(), ("all", result.overall)]:
        figures = f"{s.count} {s.bias_deg:+z.1f} {s.csd_deg:.1f} {s.plv:.2f} {s.within_45:.0%}"
        table.append([name, *figures.split()])
    return Section("phase", f"True phase minus target (Rayleigh p = {result.p:.2g})", lines, table)


def _held_back(analysis: Analysis) -> Section:
    lines = []
    if analysis.timed_out:
        lines.append(f"Trials that timed out: {list_counts(analysis.timed_out)}.")
    if analysis.withheld:
        lines.append(f"Pulses withheld as late, over a limit or cancelled: {analysis.withheld}.")
    total = sum(analysis.held_back.values())
    rows = [[gate, str(n), f"{n / total:.0%}"] for gate, n in analysis.held_back.items()]
    header = [["gate", "chances to fire that passed", "share"]]
    return Section("gates", "What held the pulses back", lines, header + rows if rows else [])


def _response(name: str, response: Response, analysis: Analysis) -> Section:
    lines, meps, labels = [], response.meps, analysis.log.by_trial("trial_type")
    if meps and (rejected := count_rejected(meps, analysis.log.real)):
        lines.append(f"Rejected trials: {list_counts(rejected)}.")
    if len(response.values) < response.pulses:
        lines.append(f"The effect of phase is taken from the {len(response.values)} single pulses.")
    if (fit := response.regression) and (shared := response.information):
        if fit.preferred_deg is None:
            shape = f"at least {fit.depth:.2f}; two phases cannot place the preferred one"
        else:
            shape = f"{fit.depth:.2f}, preferred phase {fit.preferred_deg:.0f}°"
        lines += [
            f"Depth {shape} (r = {fit.r:.2f}, p = {fit.p:.2g})",
            f"Normalised mutual information {shared.nmi:.3f} "
            f"({shared.chance:.3f} by chance, p = {shared.p:.2g})",
        ]
    if first := next(iter(response.maps.values()), None):
        lines.append(f"Areas are where the response reaches {first.threshold:.3g}")
    rows = []
    for label, condition in response.conditions.items():
        row = {"condition": label, "trials": str(condition.pulses)}
        row["median µV" if meps else "median"] = f"{condition.median:.4g}"
        if meps:
            row["latency ms"] = _median(meps.latency_ms[meps.accepted & (labels == label)], 1)
        if paired := response.paired.get(label):
            low, high = paired.interval
            row["paired-pulse ratio (95% interval)"] = f"{paired.ratio:.2f} ({low:.2f}-{high:.2f})"
            row["against"] = paired.single
        if drawn := response.maps.get(label):
            centre = ", ".join(f"{mm:.1f}" for mm in drawn.centre_of_gravity_mm or ())
            row["area cm²"] = f"{drawn.area_cm2:.2f}" + ("" if drawn.closed else " or more")
            row |= {"volume": f"{drawn.volume:.4g}", "centre of gravity, mm": centre or "-"}
        rows.append(row)
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    table = [[row.get(heading, "-") for heading in header] for row in rows]
    title = f"{name}, {response.pulses} trials"
    return Section(f"response {name}", title, lines, [header, *table] if rows else [])


def _tms_eeg(result: TmsEeg) -> list[Section]:
    table = [["condition", "epochs", "shams subtracted"]]
    table += [
        [name, str(each.trials), each.sham or "none"] for name, each in result.conditions.items()
    ]
    lines = ["The epochs were not cleaned, so the pulse's slower artefacts are still in them."]
    title = f"TMS-EEG, {len(result.channels)} channels"
    sections = [Section("tms-eeg", title, lines if result.cut_ms else [], table)]
    for title, tests in result.tests.items():
        table = [["measure", "p", "difference", "ms", "channels"]]
        for measure, test in tests.items():
            if not test.clusters:
                table.append([measure, f"{test.p:.3f}", "-", "-", "-"])
            for each in test.clusters:
                more = len(each.channels) - _NAMED_CHANNELS
                table.append(
                    [
                        f"{measure}, {each.band}" if each.band else measure,
                        f"{each.p:.3f}",
                        f"{each.difference:+.2g}{_UNITS[measure]}",
                        f"{each.from_ms:g}-{each.to_ms:g}",
                        ", ".join(each.channels[:_NAMED_CHANNELS])
                        + f" and {more} more" * (more > 0),
                    ]
                )
        sections.append(Section(f"test {title}", f"Clusters of {title}", [], table))
    return sections
