"""How long every edge waits for a stream's packets, and the tracker that leads by as much."""

import logging
import math
from dataclasses import replace

from kfgen.errors import InputError
from kfgen.fitting import check_band, with_lead
from kfgen.streams.input import Input
from kfgen.tracker import Tracker, source_of

_log = logging.getLogger(__name__)

_MARGIN_MS = 1.5
"""For the look at the ring, the tracker's step, and the jitter that a second did not show."""
_COSTLY_CYCLES = 0.2
_LONGEST_MS = 1000
_SEND_SOONER = "Have the amplifier's software send smaller packets, or close other programs."
_WAIT_INSTEAD = " If its packets must be long, give --edge-delay-ms 5, and accept longer waits."


def needed_delay_ms(stream: Input) -> float:
    """Rounded up in coarse steps, so that one session after another mostly has the same lead."""
    needed_ms = 1000 * stream.age_s + _MARGIN_MS
    step_ms = 0.5 if needed_ms < 3 else 1 if needed_ms < 10 else 2
    return step_ms * math.ceil(needed_ms / step_ms)


def _has_patterns(tracker: Tracker) -> bool:
    return any(len(condition.pulses) > 1 for condition in tracker.protocol.conditions)


def warn_of_long_delay(tracker: Tracker, edge_delay_ms: float, on_pc: bool) -> None:
    if edge_delay_ms / 1000 * tracker.levels.rhythm_hz > _COSTLY_CYCLES:
        _log.warning(
            "every edge is put off by %g ms, to wait for the packets. Predicting that far ahead "
            "makes the phase less precise than the report says. %s",
            edge_delay_ms,
            _SEND_SOONER + _WAIT_INSTEAD * (on_pc and not _has_patterns(tracker)),
        )


def newest_samples(tracker: Tracker, stream: Input, edge_delay_ms: float) -> int:
    """How many of a packet's last samples come in time to start a trial. 0 means all."""
    period_ms, needed_ms = 1000 / stream.sfreq, needed_delay_ms(stream)
    oldest_ms = (stream.packet - 1) * period_ms
    if edge_delay_ms > oldest_ms:
        return 0
    if _has_patterns(tracker):
        raise InputError(
            f"the edge delay of {edge_delay_ms:g} ms is shorter than a packet of {stream.name}, so "
            f"the later pulses of a trial would be late. Give --edge-delay-ms {needed_ms:g}."
        )
    spare_ms = edge_delay_ms - (1000 * stream.age_s + _MARGIN_MS - oldest_ms)
    newest = 1 + max(0, math.floor(spare_ms / period_ms))
    _log.warning(
        "the edge delay is shorter than a packet, so only the newest %d of its %d samples can "
        "start a trial. Trials will wait longer than the report says.",
        *(newest, stream.packet),
    )
    return newest


def with_edge_delay(tracker: Tracker, edge_delay_ms: float) -> Tracker:
    """The tracker for a stream, with this edge delay in place of its own and the lead to match."""
    if not 0 < edge_delay_ms <= _LONGEST_MS:
        raise InputError(f"--edge-delay-ms is {edge_delay_ms:g}. Give over 0, up to {_LONGEST_MS}.")
    delay_ms, converter = tracker.device.delay_ms, source_of(tracker.device)
    if delay_ms and math.isclose(delay_ms, 1000 * converter.delay_samples / tracker.device.rate_hz):
        _log.info("the %s is not used, so the lead leaves out its %g ms", converter.title, delay_ms)
        delay_ms = 0.0
    edge_delay_us = round(1000 * edge_delay_ms)
    # As a library, it is not held to the number of channels that a board has room for.
    device = replace(tracker.device, target="portable", source=None, edge_delay_us=edge_delay_us)
    try:
        ahead = replace(device, lead_ms=delay_ms + edge_delay_ms)
        check_band(tracker.settings.band_hz, tracker.recording.sfreq, ahead)
    except InputError as error:
        raise InputError(
            f"every edge would be put off by {edge_delay_ms:g} ms, which is too far ahead to "
            f"predict the phase. {_SEND_SOONER}"
        ) from error
    moved = with_lead(tracker.model_copy(update={"device": device}), delay_ms, score=False)
    return moved.model_copy(update={"device": replace(moved.device, source="stream")})
