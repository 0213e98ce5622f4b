"""Put the report together. It depends on the tracker alone, so `generate` can rebuild it."""

import math
from pathlib import Path

from kfgen.project.report import figures
from kfgen.project.report.html import inline_figure, render_page
from kfgen.project.report.methods import methods_paragraph
from kfgen.project.report.outlook import condition_rows
from kfgen.project.report.summary import summary_rows, wired_inputs
from kfgen.project.report.timeline import draw_timeline, has_timeline
from kfgen.project.report.verdict import HEADLINES, Verdict, verdict_of
from kfgen.tracker import Tracker


def render_report(tracker: Tracker, verdict: Verdict | None = None) -> str:
    """`verdict` saves working it out again."""
    verdict = verdict or verdict_of(tracker)
    forecast = verdict.forecast

    def picture(name: str, width: float) -> str:
        if name == "timeline":
            return inline_figure(lambda f: draw_timeline(f, tracker.protocol, forecast), width)
        return inline_figure(lambda figure: getattr(figures, name)(figure, tracker), width)

    return render_page(
        Path(__file__).with_name("report.html.j2"),
        tracker=tracker,
        level=verdict.level,
        headline=HEADLINES[verdict.level],
        findings=verdict.findings,
        summary=[*verdict.rows, *summary_rows(tracker)],
        timeline=has_timeline(tracker.protocol),
        conditions=condition_rows(forecast) if forecast else [],
        picture=picture,
        formats=_formats(tracker),
        wiring=_wiring(tracker),
        methods=methods_paragraph(tracker),
    )


def _formats(tracker: Tracker) -> list[tuple[str, str, str]]:
    scaling, tables, device = tracker.scaling, tracker.tables, tracker.device
    headroom = scaling.range_uv / scaling.peak_uv
    gain = max(map(abs, tracker.filter.gain))
    return [
        ("Converter", "24 bits", f"{device.uv_per_count:.4g} µV a count"),
        ("Spatial weights", f"Q{31 - tables.input_shift}", "from counts to state units, over 128"),
        (
            "Input and states",
            f"32 bits, {scaling.uv_per_state:.3g} µV a unit",
            f"no overflow within ±{scaling.range_uv:.0f} µV: {headroom:.0f} times the recording's "
            f"peak, or {math.log2(headroom):.1f} bits of headroom",
        ),
        (
            "Rotations",
            "Q31",
            f"proved stable; the slowest pole's radius is {scaling.pole_radius:.6f}",
        ),
        ("Kalman gains", "Q29", f"the largest is {gain:.3g}, of 2 allowed"),
        ("Readout", "Q32", f"{scaling.uv_per_output:.3g} µV an output unit"),
        ("Phase", "32 bits to the turn", "the only value that wraps"),
    ]


def _wiring(tracker: Tracker) -> list[tuple[str, str, str]]:
    weights = dict(zip(tracker.spatial.channels, tracker.spatial.weights, strict=True))
    tables, channels = tracker.tables, tracker.channels
    roles = {
        "filter": weights,
        "second rhythm": [channels[index] for index, _ in tables.state.weight],
        "range gate": channels[: tables.range_channels] if tables.range_limit else (),
        "blink gate": [channels[index] for pair in tables.pair for index in pair if index >= 0],
        "muscle gate": channels[tables.state.eeg_channels :] if tables.state.muscles else (),
    }
    return [
        (
            name,
            f"{weights[name]:+.4g}" if name in weights else "",
            ", ".join(role for role, names in roles.items() if name in names) or "not used",
        )
        for name in wired_inputs(tracker)
    ]
