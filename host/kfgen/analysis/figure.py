"""The analysis as one figure."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from kfgen.analysis.maps import MotorMap
from kfgen.analysis.responses import Response
from kfgen.analysis.session import Analysis
from kfgen.analysis.verification import Verification
from kfgen.support import replacing

_COLUMNS = 4


def save_figure(analysis: Analysis, path: Path) -> None:
    panels: list[Callable[[Axes], None]] = []
    if analysis.verification:
        panels.append(partial(_draw_errors, analysis.verification))
    for name, response in analysis.responses.items():
        panels.append(partial(_draw_modulation, name, response))
        top = max((each.peak for each in response.maps.values()), default=0)
        panels += [partial(_draw_map, f"{name}, {k}", m, top) for k, m in response.maps.items()]
    columns, rows = min(len(panels), _COLUMNS), -(-len(panels) // _COLUMNS)
    # A heading from the user's table is text, even with $ signs in it.
    with rc_context({"text.parse_math": False, "axes.titlesize": 10}), replacing(path) as scratch:
        figure = Figure(figsize=(4.2 * columns, 3.6 * rows), layout="constrained")
        for number, draw in enumerate(panels, 1):
            draw(figure.add_subplot(rows, columns, number))
        figure.savefig(scratch, dpi=130)


def _draw_errors(verification: Verification, axes: Axes) -> None:
    score = verification.overall
    axes.hist(verification.errors_deg, range(-180, 181, 20), color="0.5")
    axes.set(
        title=f"{score.count} markers\nbias {score.bias_deg:+.0f}°, SD {score.csd_deg:.0f}°",
        xlabel="True phase minus target (°)",
        ylabel="Markers",
        xticks=range(-180, 181, 90),
    )


def _draw_modulation(name: str, response: Response, axes: Axes) -> None:
    axes.plot((response.target_deg + 10) % 360 - 10, response.values, ".", alpha=0.4)
    title = f"{response.pulses} pulses"
    if fit := response.regression:
        title += f"\ndepth {'≥ ' * (fit.preferred_deg is None)}{fit.depth:.2f}, p = {fit.p:.2g}"
        if fit.preferred_deg is not None:
            phase = np.radians(np.arange(361))
            curve = np.dot(fit.coefficients, [np.ones(361), np.cos(phase), np.sin(phase)])
            axes.plot(np.exp(curve) if response.log else curve, "C3")
    if response.log:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=LogFormatter(), minor_formatter=LogFormatter())
    axes.set(title=title, xlabel="Target phase (°)", ylabel=name, xticks=range(0, 361, 90))


def _draw_map(title: str, motor_map: MotorMap, top: float, axes: Axes) -> None:
    surface = motor_map.surface
    grid = surface.x_mm, surface.y_mm, surface.values
    axes.figure.colorbar(axes.pcolormesh(*grid, vmin=0, vmax=max(top, 0), rasterized=True))
    axes.contour(*grid, [motor_map.threshold], colors="w", linewidths=1)
    axes.plot(*surface.sites_mm.T, ".", color="0.7", markersize=2)
    if surface.centre_mm is not None:
        axes.plot(*surface.centre_mm, "r+", markersize=12)
    axes.set(title=f"{title}\n{motor_map.area_cm2:.1f} cm²", xlabel="mm", ylabel="mm", aspect=1)
