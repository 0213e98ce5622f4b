"""The analysis as one figure."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from kfgen.analysis.maps import MotorMap
from kfgen.analysis.meps import Meps
from kfgen.analysis.responses import Response
from kfgen.analysis.result import Analysis
from kfgen.analysis.tms_eeg.conditions import TmsEeg
from kfgen.analysis.tms_eeg.panels import draw_coupling, draw_evoked, draw_induced, draw_test
from kfgen.analysis.verification import Verification
from kfgen.support import Array, replacing

_COLUMNS = 4
_MOST_NAMED = 8


@dataclass(frozen=True)
class Panel:
    """One plot, for the figure and for the report."""

    title: str
    caption: str
    draw: Callable[[Axes], None]


def panels_of(analysis: Analysis) -> list[Panel]:
    panels = []
    if analysis.verification:
        caption = "The phase that a zero-phase filter finds afterwards, at each marker."
        panels.append(Panel("Phase error", caption, partial(_draw_errors, analysis.verification)))
    for name, response in analysis.responses.items():
        if response.meps:
            labels = np.where(analysis.log.real, analysis.log.by_trial("trial_type"), "")
            caption = "Every real trial, and each condition's mean. The MEP window is shaded."
            panels.append(
                Panel(f"{name}: sweeps", caption, partial(_draw_sweeps, response.meps, labels))
            )
        if len(response.values):
            caption = "Each dot is a trial. A curve is the fitted cosine."
            panels.append(
                Panel(f"{name} by phase", caption, partial(_draw_modulation, name, response))
            )
        top = max((each.peak for each in response.maps.values()), default=0)
        caption = "The white line is the threshold, and the cross is the centre of gravity."
        for condition, drawn in response.maps.items():
            panels.append(Panel(f"{name}, {condition}", caption, partial(_draw_map, drawn, top)))
    return panels + (_tms_eeg_panels(analysis.tms_eeg) if analysis.tms_eeg else [])


def _tms_eeg_panels(result: TmsEeg) -> list[Panel]:
    panels = []
    for name, response in result.conditions.items():
        caption = "Each line is a channel."
        panels.append(Panel(f"{name}: evoked potential", caption, partial(draw_evoked, response)))
        caption = "The change from the baseline, averaged over the channels."
        draw = partial(draw_induced, result, response)
        panels.append(Panel(f"{name}: induced power", caption, draw))
    if response.coupling:
        caption = "The mean of the gamma bands, less that of the shams where there are any."
        panels.append(Panel("Theta-gamma coupling", caption, partial(draw_coupling, result)))
    for title, tests in result.tests.items():
        caption = "The t value at each time and channel, and the largest cluster's p."
        for measure, bands in (("evoked", [""]), ("induced", list(response.induced))):
            draw = partial(draw_test, tests[measure], bands, result.channels)
            panels.append(Panel(f"{title}: {measure}", caption, draw))
    return panels


def save_figure(analysis: Analysis, path: Path) -> None:
    panels = panels_of(analysis)
    columns, rows = min(len(panels), _COLUMNS), -(-len(panels) // _COLUMNS)
    # A heading from the user's table is text, even with $ signs in it.
    with rc_context({"text.parse_math": False, "axes.titlesize": 10}), replacing(path) as scratch:
        figure = Figure(figsize=(4.2 * columns, 3.6 * rows), layout="constrained")
        for number, panel in enumerate(panels, 1):
            panel.draw(axes := figure.add_subplot(rows, columns, number))
            axes.set_title(f"{panel.title}\n{axes.get_title()}".strip())
        figure.savefig(scratch, dpi=130)


def _draw_errors(verification: Verification, axes: Axes) -> None:
    score = verification.overall
    axes.hist(verification.errors_deg, range(-180, 181, 20), color="0.5")
    axes.set(
        title=f"{score.count} markers: bias {score.bias_deg:+.0f}°, SD {score.csd_deg:.0f}°",
        xlabel="True phase minus target (°)",
        ylabel="Markers",
        xticks=range(-180, 181, 90),
    )


def _draw_sweeps(meps: Meps, labels: Array, axes: Axes) -> None:
    """Shams have an empty label."""
    shown, real = meps.times_ms >= -50, labels != ""
    times, sweeps = meps.times_ms[shown], meps.sweeps_uv[:, shown]
    for chosen, colour in ((meps.accepted, "0.75"), (~meps.accepted, "#f0a8a0")):
        axes.plot(times, sweeps[chosen & real].T, color=colour, linewidth=0.4, rasterized=True)
    kept = meps.accepted & real
    names = np.unique(labels[kept])
    for name in names if len(names) <= _MOST_NAMED else ():
        axes.plot(times, sweeps[kept & (labels == name)].mean(axis=0), label=name, linewidth=1.2)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", fontsize=7, frameon=False)
    axes.axvspan(*meps.window_ms, color="C0", alpha=0.07, linewidth=0)
    # The stimulus artefact may be far larger than the response, and must not set the scale.
    later = np.abs(sweeps[:, times >= meps.window_ms[0]])
    top = 1.1 * np.nanmax(later, initial=50)
    title = f"{kept.sum()} accepted; {np.sum(real & ~kept)} rejected, in red"
    axes.set(title=title, xlabel="ms from the test pulse", ylabel="µV", ylim=(-top, top))


def _draw_modulation(name: str, response: Response, axes: Axes) -> None:
    axes.plot((response.target_deg + 10) % 360 - 10, response.values, ".", alpha=0.4)
    title = f"{len(response.values)} trials"
    if fit := response.regression:
        title += f": depth {'≥ ' * (fit.preferred_deg is None)}{fit.depth:.2f}, p = {fit.p:.2g}"
        if fit.preferred_deg is not None:
            phase = np.radians(np.arange(361))
            curve = np.dot(fit.coefficients, [np.ones(361), np.cos(phase), np.sin(phase)])
            axes.plot(np.exp(curve) if response.log else curve, "C3")
    unit = "Peak to peak (µV)" if response.meps else name
    if response.log:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=LogFormatter(), minor_formatter=LogFormatter())
    axes.set(title=title, xlabel="Target phase (°)", ylabel=unit, xticks=range(0, 361, 90))


def _draw_map(motor_map: MotorMap, top: float, axes: Axes) -> None:
    surface = motor_map.surface
    grid = surface.x_mm, surface.y_mm, surface.values
    axes.figure.colorbar(axes.pcolormesh(*grid, vmin=0, vmax=max(top, 0), rasterized=True))
    axes.contour(*grid, [motor_map.threshold], colors="w", linewidths=1)
    axes.plot(*surface.sites_mm.T, ".", color="0.7", markersize=2)
    if surface.centre_mm is not None:
        axes.plot(*surface.centre_mm, "r+", markersize=12)
    axes.set(title=f"{motor_map.area_cm2:.1f} cm²", xlabel="mm", ylabel="mm", aspect=1)
