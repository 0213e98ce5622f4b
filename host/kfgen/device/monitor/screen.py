"""Lay the view out for the terminal's size. The state and the keys come first, and always fit."""

import numpy as np
from rich.console import Console, Group
from rich.text import Text

from kfgen.device.monitor.history import History
from kfgen.device.monitor.plots import bar_chart, line_plot
from kfgen.device.state import Status, describe_aim
from kfgen.signals import score_errors
from kfgen_codegen.tables import GATES, UNSETTLED

KEYS = "space disarm   a arm   c clear fault   r reset histogram   q quit"

_LABEL = 11
_BINS = 18
_SHOWN_CYCLES, _USUAL_HZ = 12, 10
_AMPLITUDE_SPANS = 8
_PLOTS = 4


def render(console: Console, title: str, status: Status, history: History, notice: str) -> Group:
    texts = [
        _state(title, status),
        Text(KEYS, "bold"),
        Text(notice, "bold yellow"),
        *_warnings(status, history),
        _counts(status),
        _gates(status, history),
    ]
    lines = [line for text in texts for line in text.wrap(console, console.width)]
    rows, columns = (console.height - len(lines) - 2) // _PLOTS, console.width - _LABEL
    if rows > 0 and columns >= _BINS:
        plain = console.options.ascii_only
        lines += _traces(status, history, columns, rows, plain)
        lines += _histogram(history, columns, rows, plain)
    for line in lines:
        line.truncate(console.width)
    return Group(*lines[: console.height])


def _state(title: str, status: Status) -> Text:
    if status.armed:
        state = (f" ARMED by the {status.armed_by} ", "bold white on red")
    else:
        state = (" DISARMED ", "bold black on green")
    return Text.assemble(state, " ", title)


def _warnings(status: Status, history: History) -> list[Text]:
    level = history.level and history.level.warning
    warnings = {
        f"FAULT {status.fault}. {status.advice or ''}": status.fault,
        f"Electrodes off: {', '.join(map(repr, status.lead_off))}": status.lead_off,
        "No tracker is loaded. Record, fit and load one.": not status.tables,
        f"Warning: {level}": level,
    }
    return [Text(text, "bold red") for text, present in warnings.items() if present]


def _counts(status: Status) -> Text:
    return Text(
        f"{describe_aim(status)}   {status.pulses} so far, "
        f"{status.pulses_left} left   samples missed: {status.missed_samples}   "
        f"rows dropped: {status.dropped_rows}"
    )


def _span_s(history: History) -> float:
    return _SHOWN_CYCLES / (history.tracker.levels.rhythm_hz if history.tracker else _USUAL_HZ)


def _gates(status: Status, history: History) -> Text:
    """A gate may close for one sample, so each is shown for as long as that sample is."""
    lately = int(np.bitwise_or.reduce(history.recent(_span_s(history))["gates"], initial=0))
    text = Text("closed gates: ")
    for bit, gate in enumerate(GATES):
        if gate in status.gates:
            text.append(gate.upper(), "bold red" if gate in UNSETTLED else "bold yellow")
        elif lately >> bit & 1:
            text.append(gate, "yellow")
        else:
            continue
        text.append(" ")
    return text


def _labelled(labels: list[str], plot: list[str], style: str) -> list[Text]:
    labels = (labels + [""] * len(plot))[: len(plot)]
    return [
        Text.assemble(label[: _LABEL - 1].ljust(_LABEL), (row, style))
        for label, row in zip(labels, plot, strict=True)
    ]


def _traces(status: Status, history: History, columns: int, rows: int, plain: bool) -> list[Text]:
    def plot(name: str, span_s: float, low: float, high: float) -> list[str]:
        trace = history.recent(span_s)
        x = 1 + (trace["time"] - trace["time"].max(initial=0)) / span_s
        return line_plot(x, (trace[name] - low) / (high - low), columns, rows, plain)

    span_s = _span_s(history)
    long_s = _AMPLITUDE_SPANS * span_s
    trace = history.recent(long_s)
    if not len(trace["time"]):
        return [Text("No samples have come yet.", "bold yellow")]
    signal_uv = max(np.quantile(np.abs(trace["signal"]), 0.998), 0.01)
    top_uv = max(trace["amplitude"].max(), 1.2 * status.threshold_uv, 0.01)
    now_uv, now_deg = trace["amplitude"][-1], np.degrees(trace["phase"][-1]) % 360
    return [
        *_labelled(
            ["signal", f"±{signal_uv:.3g} µV", f"{span_s:.2g} s"],
            plot("signal", span_s, -signal_uv, signal_uv),
            "cyan",
        ),
        *_labelled(["phase", f"{now_deg:.0f}°"], plot("phase", span_s, -np.pi, np.pi), "magenta"),
        *_labelled(
            ["amplitude", f"{now_uv:.3g} µV", f"gate {status.threshold_uv:.3g}", f"{long_s:.2g} s"],
            plot("amplitude", long_s, 0, top_uv),
            "green",
        ),
    ]


def _histogram(history: History, columns: int, rows: int, plain: bool) -> list[Text]:
    # Each bar is centred on a multiple of 20°, as the targets mostly are.
    places = np.rint(np.array(history.phases) / (2 * np.pi) * _BINS).astype(int) % _BINS
    counts, width = np.bincount(places, minlength=_BINS), columns // _BINS
    if history.errors:
        score = score_errors(np.array(history.errors))
        caption = f"measured: bias {score.bias_deg:+.0f}°, circular SD {score.csd_deg:.0f}°"
    elif history.tracker:
        caption = "measured; none yet"
    else:
        caption = "as aimed; --project DIR measures it"
    axis = "".join(f"{degrees}°".ljust(3 * width) for degrees in range(0, 360, 60))
    return [
        Text(f"phase at {len(history.phases)} pulses, {caption}", "bold"),
        *_labelled([f"up to {counts.max()}"], bar_chart(counts, width, rows, plain), "blue"),
        Text(" " * _LABEL + axis),
    ]
