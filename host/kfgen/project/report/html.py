"""What the fit's report and the session's share: the frame of the page, and inline figures."""

import base64
import io
from collections.abc import Callable
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from kfgen import __version__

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


def render_page(template: Path, **values: object) -> str:
    """Fill a template that extends `base.html.j2`.

    The base takes `level`, `headline`, `findings`, `summary` and `methods`. The macro in
    `panel.html.j2` takes `picture`, a function of a figure's name and its width in inches.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    return environment.get_template(template.name).render(version=__version__, **values)


def inline_figure(draw: Callable[[Figure], None], width: float) -> str:
    """An SVG as a data address: inside an <img>, nothing in it can run."""
    svg, height = io.BytesIO(), 3.0
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure((width, height))
        figure.subplots_adjust(0.7 / width, 0.5 / height, 1 - 0.15 / width, 1 - 0.3 / height)
        draw(figure)
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
