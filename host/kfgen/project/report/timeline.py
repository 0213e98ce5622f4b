"""An experiment as a timeline: the session, one trial of each kind, and its pulses."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kfgen.project.report.figures import plain_label
from kfgen.simulation import Forecast, Trials, planned_blocks
from kfgen.tracker import Condition, Protocol

_INTERVAL, _JITTER, _WAIT, _NEVER = "#b9b9b9", "#e3e3e3", "#0b6cb8", "#b3261e"
_OUTPUTS = (("#222222", "|"), ("#c9772b", "v"), ("#1b7f3b", "s"), ("#7b3fa0", "D"))
_ROW_INCHES = 0.28
_MOST_BLOCKS = 60


def has_timeline(protocol: Protocol) -> bool:
    """A protocol of one single pulse has nothing to draw."""
    conditions = protocol.conditions
    return protocol.output == "pulses" and (len(conditions) > 1 or len(conditions[0].pulses) > 1)


def draw_timeline(figure: Figure, protocol: Protocol, forecast: Forecast | None) -> None:
    conditions = list({condition.name: condition for condition in protocol.conditions}.values())
    rows_inches = _ROW_INCHES * (len(conditions) + 1)
    session_s = forecast.session_s if forecast else None
    figure.set_layout_engine("constrained")
    figure.set_figheight(rows_inches + 1.2 + 0.9 * bool(session_s))
    mosaic: Any
    if session_s:
        mosaic, heights = [["session"] * 2, ["trial", "pulses"]], [_ROW_INCHES, rows_inches]
    else:
        mosaic, heights = [["trial", "pulses"]], [rows_inches]
    axes = figure.subplot_mosaic(mosaic, height_ratios=heights, width_ratios=(3, 2))
    if session_s:
        _session(axes["session"], protocol, session_s)
    for row, condition in enumerate(conditions):
        trials = forecast.conditions[condition.name] if forecast else None
        _trial(axes["trial"], row, protocol, trials)
        _pattern(axes["pulses"], row, condition)
    names, limits = [plain_label(c.name, 40) for c in conditions], (len(conditions) - 0.4, -0.6)
    axes["trial"].set_yticks(range(len(names)), names)
    axes["trial"].set(xlabel="seconds since the last trial", ylim=limits, xlim=(0, None))
    times = [0, *(pulse.at_ms for condition in conditions for pulse in condition.pulses)]
    margin = max(0.15 * (max(times) - min(times)), 1)
    axes["pulses"].axvline(0, color=_INTERVAL, linewidth=0.8, zorder=0)
    axes["pulses"].set(xlabel="ms from the target phase", ylim=limits, yticks=[])
    axes["pulses"].set_xlim(min(times) - margin, max(times) + margin)
    handles = {
        label: handle
        for panel in axes.values()
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=len(handles))


def _session(axes: Axes, protocol: Protocol, session_s: float) -> None:
    blocks = planned_blocks(protocol)
    count, rest_s = math.ceil(blocks), protocol.rest_s
    block_s = (session_s - (count - 1) * rest_s) / blocks
    starts = [index * (block_s + rest_s) for index in range(count)]
    spans = [(start / 60, min(block_s, session_s - start) / 60) for start in starts]
    shown = spans if count <= _MOST_BLOCKS else [(0, session_s / 60)]
    axes.broken_barh(shown, (0, 1), facecolor="#555555", edgecolor="white")
    rests = f", with rests of {rest_s:g} s" if rest_s and count > 1 else ""
    trials = sum(condition.repeats for condition in protocol.conditions)
    blocks_text = f"{count} block{'s' * (count > 1)} of {trials} trial{'s' * (trials > 1)}"
    axes.set(xlabel=f"minutes: {blocks_text}{rests}", xlim=(0, session_s / 60), yticks=[])
    axes.xaxis.set_major_locator(MaxNLocator(10))
    axes.spines["left"].set_visible(False)


def _trial(axes: Axes, row: int, protocol: Protocol, trials: Trials | None) -> None:
    ready_s = protocol.min_interval_s + protocol.jitter_s / 2
    axes.barh(row, protocol.min_interval_s, 0.6, color=_INTERVAL, label="interval")
    if protocol.jitter_s:
        left = protocol.min_interval_s
        axes.barh(row, protocol.jitter_s / 2, 0.6, left=left, color=_JITTER, label="mean jitter")
    if trials and trials.wait_s is not None:
        axes.barh(row, trials.wait_s, 0.6, left=ready_s, color=_WAIT, label="mean wait")
    elif trials:
        axes.text(ready_s, row, " never fires", color=_NEVER, va="center")
        axes.plot(1.4 * ready_s, row)  # leaves room for the words
    if protocol.timeout_s:
        axes.plot(ready_s + protocol.timeout_s, row, "x", color=_NEVER, label="time-out")


def _pattern(axes: Axes, row: int, condition: Condition) -> None:
    if condition.sham:
        axes.plot(0, row, "o", color=_INTERVAL, fillstyle="none", label="sham")
    for pulse in condition.pulses:
        colour, marker = _OUTPUTS[pulse.output - 1]
        size, label = 12 if marker == "|" else 5, f"output {pulse.output}"
        axes.plot(pulse.at_ms, row, marker, color=colour, ms=size, mew=2, label=label)
