"""Measure the whole delay, with the trigger wired into an input of the amplifier."""

import logging
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw
from scipy.stats import trim_mean

from kfgen.bench.edges import BASELINE_S, LATEST_S, Edges, find_edges
from kfgen.bench.plan import bench_protocol
from kfgen.bench.rig import borrowed, on_board
from kfgen.bench.settings import check_path
from kfgen.device import Device, Session, describe_fault
from kfgen.errors import InputError, KfgenError
from kfgen.fitting import with_lead
from kfgen.support import File
from kfgen.tracker import Tracker, as_tracker

_log = logging.getLogger(__name__)

_FEWEST_PULSES = 5
_SHORTEST_INTERVAL_S = 0.5
"""One pulse must be over before the next one's baseline starts."""
_LOOK_S, _TIMEOUT_CYCLES, _TIMEOUT_S = 0.1, 20, 8.0
_TRIMMED_SHARE = 0.1
_FEWEST_SAMPLES = 2


@dataclass(frozen=True, kw_only=True)
class Delay:
    """What `measure_delay` found. A positive time or angle is late."""

    channel: str
    """The input on which the pulses came back."""
    pulses: int
    seen: int
    delay_ms: float
    """The trigger's path and the amplifier's together. Give it as ``lead_ms``."""
    sd_ms: float
    range_ms: tuple[float, float]
    lead_ms: float
    """The delay that the tracker cancels now."""
    edge_delay_ms: float
    """What kfgen itself adds to every edge. It always cancels this."""
    rhythm_hz: float
    bias_deg: float
    """How far from their target the pulses land until the lead is changed."""
    jitter_deg: float
    csd_deg: float | None
    """Of the phase on the held-out EEG, at every sample, with both delays cancelled. None if the
    tracker keeps no EEG, or if the delay is too long to cancel."""
    ideal_csd_deg: float | None
    """The same with no delay at all. The difference is what predicting ahead costs."""


def measure_delay(
    project: Tracker | File = "generated",
    *,
    device: str | None = None,
    channel: str | None = None,
    pulses: int = 20,
    min_interval_s: float | None = None,
    **stream: Any,
) -> Delay:
    """Fire pulses into an input of the amplifier, and measure how late they come back.

    Connect no person: the pulses fire on noise, with every gate open. They come on output 1, and
    are as wide as the hard limit allows.

    Parameters
    ----------
    project
        A tracker, or its folder.
    device
        The port of a board that takes its own samples. Otherwise give `input` and `trigger`.
    channel
        The input that the trigger is wired to. By default it is found.
    pulses
        How many to fire.
    min_interval_s
        The time between them, 0.5 or more. The default is the tracker's own.
    **stream
        `input`, `trigger` and the other arguments of `Session`.
    """
    tracker = as_tracker(project)
    check_path(device, stream)
    looped = looped_tracker(tracker, pulses, min_interval_s)
    board = tracker if device or on_board(stream) else None
    with tempfile.TemporaryDirectory(prefix="kfgen-", ignore_cleanup_errors=True) as folder:
        with (
            Device(device) if device else Session(board or looped, warn=False, **stream) as running,
            borrowed(running, looped, board),
        ):
            raw = _fire(running, looped, Path(folder, "loopback_raw.fif"))
            # A session has settled the lead for its own stream.
            timing = (running.tracker if isinstance(running, Session) else looped).device
        # A pulse's annotation is where it would show if the lead were right.
        due_s = [mark["onset"] for mark in raw.annotations if _is_pulse(mark["description"])]
        edges = find_edges(raw, np.array(due_s) - timing.delay_ms / 1000, channel)
    _warn_of_doubts(edges, looped, len(due_s))
    return _delay_of(tracker, edges, len(due_s), timing.delay_ms, timing.edge_delay_us / 1000)


def looped_tracker(tracker: Tracker, pulses: int, interval_s: float | None) -> Tracker:
    """The tracker under the protocol of the measurement."""
    protocol = tracker.protocol
    if pulses < _FEWEST_PULSES:
        raise InputError(f"--pulses is {pulses}. Give {_FEWEST_PULSES} or more.")
    if interval_s is None:
        interval_s = max(protocol.min_interval_s, _SHORTEST_INTERVAL_S)
    if not interval_s >= _SHORTEST_INTERVAL_S:
        raise InputError(
            f"--min-interval is {interval_s:g}. Give {_SHORTEST_INTERVAL_S} s or more."
        )
    # A wide pulse reaches its full height behind the amplifier's filter, even at a low rate.
    changes = {"width_ms": protocol.hard_max_width_ms, "min_interval_s": interval_s}
    return tracker.with_protocol(bench_protocol(protocol, pulses, **changes))


def _is_pulse(description: object) -> bool:
    return str(description).startswith("pulse/")


def _fire(device: Device, tracker: Tracker, path: Path) -> BaseRaw:
    protocol = tracker.protocol
    timeout_s = protocol.min_interval_s + _TIMEOUT_S + _TIMEOUT_CYCLES / tracker.levels.rhythm_hz
    _log.warning(
        "firing %d pulses, %g s apart, with every gate open. No person may be near a stimulator "
        "that is wired to the trigger; Ctrl-C stops.",
        *(protocol.max_pulses, protocol.min_interval_s),
    )
    device.start_recording(path)
    device.wait(-2 * BASELINE_S)
    device.arm()
    left, waited_s = protocol.max_pulses, 0.0
    while left:
        device.wait(_LOOK_S)
        if (status := device.status()).fault:
            raise KfgenError(f"the measurement ended early: {describe_fault(status)}")
        if status.pulses_left < left:
            left, waited_s = status.pulses_left, 0.0
        elif not status.armed:
            raise KfgenError("the measurement ended early, because the tracker was disarmed.")
        elif (waited_s := waited_s + _LOOK_S) > timeout_s:
            raise KfgenError(
                f"no pulse came for {timeout_s:.0f} s (closed gates: "
                f"{', '.join(status.gates) or 'none'}). The tracker needs noise or a test signal "
                f"on {', '.join(tracker.channels)}, so join those inputs to the reference."
            )
    device.wait(2 * LATEST_S)
    if len(device.pulses) < _FEWEST_PULSES:
        raise KfgenError(
            f"only {len(device.pulses)} of {protocol.max_pulses} pulses were given, because the "
            "others would have been late. Use a longer --edge-delay-ms, or close other programs."
        )
    return device.stop_recording()


def _warn_of_doubts(edges: Edges, tracker: Tracker, pulses: int) -> None:
    if edges.digital:
        _log.warning(
            "%s is a trigger input, so this delay may lack that of the amplifier's filters. Use an "
            "EEG input, or add the filters' delay from the amplifier's manual.",
            edges.channel,
        )
    elif edges.clipped:
        _log.warning(
            "the pulses clip on %s, which makes the delay look shorter. Attenuate them more.",
            edges.channel,
        )
    if tracker.protocol.width_ms / 1000 * tracker.device.rate_hz < _FEWEST_SAMPLES:
        _log.warning(
            "a pulse of %g ms is under two samples long, so the delay may be a sample off.",
            tracker.protocol.width_ms,
        )
    if len(edges.delays_s) < pulses:
        _log.warning(
            "%d of %d pulses did not show. Check the wire, or give a stimulator more time to "
            "recharge with --min-interval.",
            *(pulses - len(edges.delays_s), pulses),
        )


def _delay_of(
    tracker: Tracker, edges: Edges, pulses: int, lead_ms: float, edge_delay_ms: float
) -> Delay:
    delays_ms, rhythm_hz = 1000 * edges.delays_s, tracker.levels.rhythm_hz
    delay_ms, sd_ms = float(trim_mean(delays_ms, _TRIMMED_SHARE)), float(delays_ms.std(ddof=1))
    return Delay(
        channel=edges.channel,
        pulses=pulses,
        seen=len(delays_ms),
        delay_ms=delay_ms,
        sd_ms=sd_ms,
        range_ms=(float(delays_ms.min()), float(delays_ms.max())),
        lead_ms=lead_ms,
        edge_delay_ms=edge_delay_ms,
        rhythm_hz=rhythm_hz,
        bias_deg=0.36 * rhythm_hz * (delay_ms - lead_ms),
        jitter_deg=0.36 * rhythm_hz * sd_ms,
        csd_deg=_held_out_csd_deg(tracker, max(delay_ms, 0) + edge_delay_ms),
        ideal_csd_deg=_held_out_csd_deg(tracker, 0),
    )


def _held_out_csd_deg(tracker: Tracker, ahead_ms: float) -> float | None:
    """With a source that has no delay of its own, so that any lead is a fair one."""
    bare = replace(tracker.device, source=None, edge_delay_us=0)
    try:
        # The tracker's own lead would keep the fit's score, which covers other samples.
        moved = with_lead(tracker.model_copy(update={"device": bare}), ahead_ms + 1e-6)
    except InputError:
        return None
    return moved.score.csd_deg if moved.score and moved.scored_lead_ms is None else None
