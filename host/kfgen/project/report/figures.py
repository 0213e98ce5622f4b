"""The report's figures. Each function draws one, from a tracker that has evidence."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullLocator

from kfgen.fitting import restored_filter
from kfgen.spatial import positions_2d
from kfgen.support import Array
from kfgen.tracker import Evidence, Tracker

_DATA, _FIT, _FAINT, _DROPPED = "#333333", "#0b6cb8", "#c9772b", "#c8c8c8"
_MOST_LABELS = 24


def _evidence(tracker: Tracker) -> Evidence:
    assert tracker.evidence
    return tracker.evidence


def _times(tracker: Tracker, values: tuple[float, ...]) -> Array:
    return np.arange(len(values)) * _evidence(tracker).step_s


def spectrum(figure: Figure, tracker: Tracker) -> None:
    evidence, rhythm, axes = _evidence(tracker), tracker.rhythm, figure.add_subplot()
    freqs = np.array(evidence.freqs_hz)
    modelled = freqs[freqs < tracker.device.rate_hz / 2]
    _, solution = restored_filter(tracker.filter, tracker.device.rate_hz)
    axes.axvspan(*tracker.settings.band_hz, color=_FIT, alpha=0.08, linewidth=0)
    axes.loglog(freqs, evidence.density, color=_DATA, linewidth=1, label="recording")
    axes.plot(modelled, solution.model.density(modelled), color=_FIT, label="model")
    background = rhythm.background * (freqs / rhythm.freq_hz) ** -rhythm.exponent
    axes.plot(freqs, background, "--", color=_FAINT, linewidth=1, label="1/f background")
    top = max(evidence.density)
    axes.set(
        xlabel="Hz", ylabel="µV²/Hz", ylim=(max(min(evidence.density), top / 1e5) / 2, top * 2)
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_locator(NullLocator())
    axes.legend(loc="lower left")


def pattern(figure: Figure, tracker: Tracker) -> None:
    spatial, axes = tracker.spatial, figure.add_subplot()
    wired = len(spatial.channels)
    names = [*spatial.channels, *(name for name, _ in spatial.dropped_pattern)]
    dropped = [value for _, value in spatial.dropped_pattern]
    values = np.array([*(spatial.pattern or spatial.weights), *dropped])
    places, top = positions_2d(names), np.abs(values).max()
    label = "pattern" if spatial.pattern else "weight"
    if len(places) < 0.8 * len(values):
        colours = [_FIT] * wired + [_DROPPED] * len(dropped)
        axes.bar(range(len(values)), values, color=colours, width=0.6)
        axes.set(ylabel=label, xlabel="channel", xlim=(-1, len(values)))
        if len(values) <= _MOST_LABELS:
            axes.set_xticks(range(len(values)), [plain_label(name) for name in names])
        return
    shown = np.array([index for index, name in enumerate(names) if name in places])
    x, y = np.transpose([places[names[index]] for index in shown])
    axes.add_patch(Circle((0, 0), 1, fill=False, color=_DATA))
    axes.plot([-0.12, 0, 0.12], [0.99, 1.14, 0.99], color=_DATA, linewidth=1)
    edges = [_DATA if index < wired else _DROPPED for index in shown]
    sizes = np.where(shown < wired, 90, 45)
    dots = axes.scatter(
        x, y, sizes, values[shown], cmap="RdBu_r", vmin=-top, vmax=top, edgecolors=edges
    )
    for index, *place in zip(shown, x, y - 0.17, strict=True):
        if index < wired <= _MOST_LABELS:
            axes.text(place[0], place[1], plain_label(names[index]), ha="center", size=7)
    axes.set(aspect="equal", xlim=(-1.45, 1.45), ylim=(-1.35, 1.35))
    axes.set_position((0.1, 0, 0.7, 1))
    axes.set_axis_off()
    figure.colorbar(dots, cax=figure.add_axes((0.82, 0.2, 0.025, 0.6)), label=label)


def plain_label(name: str, longest: int = 12) -> str:
    return "".join(c if c.isascii() and c.isprintable() else "?" for c in name)[:longest]


def tracking(figure: Figure, tracker: Tracker) -> None:
    evidence = _evidence(tracker)
    above, below = figure.subplots(2, sharex=True)
    time = _times(tracker, evidence.excerpt_uv)
    above.plot(time, evidence.excerpt_uv, color=_DATA, linewidth=1)
    above.set(ylabel="µV")
    for label, degrees, colour in (
        ("zero-phase reference", evidence.excerpt_reference_deg, _FAINT),
        ("tracked", evidence.excerpt_estimate_deg, _FIT),
    ):
        wraps = np.flatnonzero(np.abs(np.diff(degrees)) > 180) + 1
        points = (np.insert(values, wraps, np.nan) for values in (time, np.array(degrees)))
        below.plot(*points, color=colour, linewidth=1.2, label=label)
    below.set(xlabel="s", ylabel="phase, °", yticks=(-180, 0, 180), xlim=(0, time[-1]))
    figure.legend(loc="upper right", ncols=2)


def errors(figure: Figure, tracker: Tracker) -> None:
    shares, axes = _evidence(tracker).error_shares, figure.add_subplot(projection="polar")
    edges = np.linspace(-np.pi, np.pi, len(shares) + 1)
    axes.stairs(shares, edges, baseline=0, fill=True, color=_FIT)
    axes.bar(0, max(shares), np.pi / 2, color=_FIT, alpha=0.1)
    ticks = np.arange(-135, 181, 45)
    axes.set(theta_offset=np.pi / 2, theta_direction=-1, yticks=[])
    axes.set_xticks(np.radians(ticks % 360), [f"{tick}°" for tick in ticks])
    axes.set_position((0, 0.11, 1, 0.78))


def locked(figure: Figure, tracker: Tracker) -> None:
    values, axes = _evidence(tracker).locked_uv, figure.add_subplot()
    time = _times(tracker, values)
    axes.axvline(0, color=_FAINT, linewidth=1)
    axes.plot(1000 * (time - time[-1] / 2), values, color=_FIT)
    axes.set(xlabel="ms from the pulse", ylabel="µV")


def tradeoff(figure: Figure, tracker: Tracker) -> None:
    points, axes = _evidence(tracker).tradeoff, figure.add_subplot()
    spreads = [point.score.csd_deg for point in points]
    axes.plot([point.per_minute for point in points], spreads, "o-", color=_FIT, markersize=4)
    for point in points:
        place = point.per_minute, point.score.csd_deg
        axes.annotate(f"{point.quantile:g}", place, (-8, 6), textcoords="offset points", size=7)
    axes.set(xlabel="chances to fire, a minute", ylabel="circular SD, °")
    axes.set(xlim=(0, None), ylim=(0, 1.15 * max(spreads) + 1))


def rounding(figure: Figure, tracker: Tracker) -> None:
    values, axes = _evidence(tracker).rounding_deg, figure.add_subplot()
    axes.plot(_times(tracker, values), 1000 * np.array(values), color=_FIT, linewidth=0.8)
    axes.set(xlabel="s", ylabel="thousandths of a degree")
