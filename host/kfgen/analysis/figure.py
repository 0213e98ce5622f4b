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

from kfgen.analysis.log import Log
from kfgen.analysis.maps import MotorMap
from kfgen.analysis.meps import Meps
from kfgen.analysis.responses import Response
from kfgen.analysis.result import Analysis
from kfgen.analysis.tms_eeg.conditions import TmsEeg
from kfgen.analysis.tms_eeg.panels import (
    can_map,
    draw_cluster,
    draw_coupling,
    draw_evoked,
    draw_induced,
    draw_test,
)
from kfgen.analysis.verification import Verification
from kfgen.support import Array, replacing

_COLUMNS = 4
_MOST_NAMED = 8


@dataclass(frozen=True)
class Panel:
    """One plot, for the figure and for the report."""

    topic: str
    """That of the section in which the report shows it."""
    title: str
    caption: str
    draw: Callable[[Axes], None]
    wide: bool = False


def panels_of(analysis: Analysis) -> list[Panel]:
    caption = "A long interval means that the gates were closed, or that the session rested."
    draw = partial(_draw_intervals, analysis.log)
    panels = [Panel("session", "The course of the session", caption, draw, wide=True)]
    if result := analysis.verification:
        caption = "The phase that a zero-phase filter finds afterwards, less the target."
        panels.append(Panel("phase", "Phase error", caption, partial(_draw_errors, result)))
        caption = "A trend points to a drifting clock or a changing rhythm. ±45° is shaded."
        draw = partial(_draw_error_course, result)
        panels.append(Panel("phase", "Phase error over time", caption, draw))
    for name, response in analysis.responses.items():
        panels += _response_panels(name, response, analysis.log)
    return panels + (_tms_eeg_panels(analysis.tms_eeg) if analysis.tms_eeg else [])


def _response_panels(name: str, response: Response, log: Log) -> list[Panel]:
    panel, panels = partial(Panel, f"response {name}"), []
    labels = np.where(log.real, log.by_trial("trial_type"), "")
    if response.meps:
        caption = "Every real trial, and each condition's mean. The MEP window is shaded."
        draw = partial(_draw_sweeps, response.meps, labels)
        panels.append(panel(f"{name}: sweeps", caption, draw))
    # Two phases give no curve, and are better seen as conditions.
    curve = response.regression and response.regression.preferred_deg is not None
    named = 0 < len(response.conditions) <= _MOST_NAMED
    if len(response.values) and (curve or not named):
        caption = "Each dot is a trial." + " The curve is the fitted cosine." * bool(curve)
        panels.append(panel(f"{name} by phase", caption, partial(_draw_modulation, name, response)))
    if named and (response.paired or not curve):
        draw = partial(_draw_conditions, name, response, np.where(response.counted, labels, ""))
        panels.append(panel(f"{name} by condition", "Each trial, and the median.", draw))
    top = max((each.peak for each in response.maps.values()), default=0)
    caption = "The white line is the threshold, and the cross is the centre of gravity."
    for condition, drawn in response.maps.items():
        panels.append(panel(f"{name}, {condition}", caption, partial(_draw_map, drawn, top)))
    return panels


def _tms_eeg_panels(result: TmsEeg) -> list[Panel]:
    panel, panels = partial(Panel, "tms-eeg"), []
    for name, response in result.conditions.items():
        caption = "Each line is a channel. The largest is named, and what was cut out is shaded."
        draw = partial(draw_evoked, result, response)
        panels.append(panel(f"{name}: evoked potential", caption, draw))
        caption = "The change from the baseline, averaged over the channels."
        draw = partial(draw_induced, result, response)
        panels.append(panel(f"{name}: induced power", caption, draw))
    if response.coupling:
        caption = "The mean of the gamma bands, less that of the shams where there are any."
        draw = partial(draw_coupling, result)
        panels.append(panel("Theta-gamma coupling", caption, draw, wide=True))
    for title, tests in result.tests.items():
        panel = partial(Panel, f"test {title}")
        caption = "The t value at each time and channel, and the largest cluster's p."
        for measure, bands in (("evoked", [""]), ("induced", list(response.induced))):
            draw = partial(draw_test, tests[measure], bands, result.channels)
            panels.append(panel(f"{title}: {measure}", caption, draw))
        caption = "The mean t value over the largest cluster's time. Its electrodes are marked."
        for measure, test in tests.items():
            if test.clusters and can_map(result.channels):
                draw = partial(draw_cluster, test.clusters[0], result.channels)
                panels.append(panel(f"{title}: {measure} map", caption, draw))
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


def _draw_intervals(log: Log, axes: Axes) -> None:
    trial = np.arange(1, len(log.test) + 1)
    for chosen, label, colour in ((log.real, "real", "C0"), (~log.real, "sham", "0.6")):
        if chosen.any():
            axes.plot(trial[chosen], log.intervals_s[chosen], ".", color=colour, label=label)
    marks = (np.flatnonzero(~log.delivered), "time-out", "C3"), (log.restarts, "resumed", "k")
    for rows, label, colour in marks:
        if len(rows):
            before, across = np.searchsorted(log.test, rows) + 0.5, axes.get_xaxis_transform()
            axes.vlines(before, 0, 1, colour, label=label, linewidth=0.7, transform=across)
    axes.set(xlabel="Trial", ylabel="Interval before it (s)", ylim=(0, None))
    axes.legend(loc="lower right", ncols=4, fontsize=8, frameon=True, edgecolor="none")


def _draw_error_course(verification: Verification, axes: Axes) -> None:
    axes.axhspan(-45, 45, color="C0", alpha=0.07, linewidth=0)
    axes.plot(np.flatnonzero(verification.scored) + 1, verification.errors_deg, ".", color="0.4")
    axes.set(xlabel="Marker", ylabel="True phase minus target (°)", yticks=range(-180, 181, 90))


def _draw_errors(verification: Verification, axes: Axes) -> None:
    score = verification.overall
    axes.hist(verification.errors_deg, range(-180, 181, 20), color="0.5")
    axes.set(
        title=f"{score.count} markers: bias {score.bias_deg:+z.0f}°, SD {score.csd_deg:.0f}°",
        xlabel="True phase minus target (°)",
        ylabel="Markers",
        xticks=range(-180, 181, 90),
    )


def _draw_sweeps(meps: Meps, labels: Array, axes: Axes) -> None:
    """Shams have an empty label."""
    shown, real = meps.times_ms >= -50, labels != ""
    times, sweeps = meps.times_ms[shown], meps.sweeps_uv[:, shown]
    for chosen, colour in ((meps.accepted, "0.75"), (~meps.accepted, "#f0a8d8")):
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
    lost = np.sum(real & ~kept)
    title = f"{kept.sum()} accepted" + f"; {lost} rejected, in pink" * bool(lost)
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
    axes.set(title=title, xlabel="Target phase (°)", xticks=range(0, 361, 90))
    _scale_responses(name, response, axes)


def _draw_conditions(name: str, response: Response, labels: Array, axes: Axes) -> None:
    for place, (label, condition) in enumerate(response.conditions.items()):
        values = response.trial_values[labels == label]
        axes.plot(place + np.linspace(-0.2, 0.2, len(values)), values, "C0.", alpha=0.4)
        axes.hlines(condition.median, place - 0.3, place + 0.3, "C3")
    names = list(response.conditions)
    angle, side = (30, "right") if len(names) > 3 else (0, "center")
    axes.set_xticks(range(len(names)), names, rotation=angle, ha=side)
    _scale_responses(name, response, axes)


def _scale_responses(name: str, response: Response, axes: Axes) -> None:
    axes.set_ylabel("Peak to peak (µV)" if response.meps else name)
    if response.log:
        axes.set_yscale("log")
        minor = LogFormatter(minor_thresholds=(2, 0.4))
        axes.yaxis.set(major_formatter=LogFormatter(), minor_formatter=minor)


def _draw_map(motor_map: MotorMap, top: float, axes: Axes) -> None:
    surface = motor_map.surface
    grid = surface.x_mm, surface.y_mm, surface.values
    axes.figure.colorbar(axes.pcolormesh(*grid, vmin=0, vmax=max(top, 0), rasterized=True))
    axes.contour(*grid, [motor_map.threshold], colors="w", linewidths=1)
    axes.plot(*surface.sites_mm.T, ".", color="0.7", markersize=2)
    if surface.centre_mm is not None:
        axes.plot(*surface.centre_mm, "r+", markersize=12)
    axes.set(title=f"{motor_map.area_cm2:.1f} cm²", xlabel="mm", ylabel="mm", aspect=1)
