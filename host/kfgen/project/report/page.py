"""Put the report together. It depends on the tracker alone, so `generate` can rebuild it."""

import base64
import io
import math
from collections.abc import Callable
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from kfgen import __version__
from kfgen.project.report import figures
from kfgen.project.report.methods import methods_paragraph
from kfgen.project.report.summary import summary_rows, wired_inputs
from kfgen.project.report.verdict import HEADLINES, verdict_of
from kfgen.tracker import Tracker

_STYLE = {
    "svg.hashsalt": "kfgen",
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def render_report(tracker: Tracker) -> str:
    def picture(name: str, width: float = 4.8) -> str:
        return _picture(getattr(figures, name), tracker, width)

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    return environment.get_template("report.html.j2").render(
        tracker=tracker,
        version=__version__,
        verdict=verdict_of(tracker),
        headlines=HEADLINES,
        summary=summary_rows(tracker),
        picture=picture,
        formats=_formats(tracker),
        wiring=_wiring(tracker),
        methods=methods_paragraph(tracker),
    )


def _picture(draw: Callable[[Figure, Tracker], None], tracker: Tracker, width: float) -> str:
    """An SVG as a data address: inside an <img>, nothing in it can run."""
    svg, height = io.BytesIO(), 3.0
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure((width, height))
        figure.subplots_adjust(0.7 / width, 0.5 / height, 1 - 0.15 / width, 1 - 0.3 / height)
        draw(figure, tracker)
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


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
        "range gate": channels[: tables.range_channels] if tables.range_limit else (),
        "blink gate": [channels[index] for pair in tables.pair for index in pair if index >= 0],
    }
    return [
        (
            name,
            f"{weights[name]:+.4g}" if name in weights else "",
            ", ".join(role for role, names in roles.items() if name in names) or "not used",
        )
        for name in wired_inputs(tracker)
    ]
