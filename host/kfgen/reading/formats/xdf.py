"""Lab Streaming Layer recordings."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.channels.names import is_auxiliary, is_marker, is_muscle, list_names
from kfgen.reading.formats.columns import Columns
from kfgen.reading.formats.roles import Role, find_roles
from kfgen.reading.limits import MAX_LOADED_BYTES, check_file
from kfgen.reading.markers.digital import decode_line
from kfgen.reading.units import unit_in_uv

_log = logging.getLogger(__name__)

_EEG_TYPES = ("eeg", "exg", "ecog", "seeg", "ieeg", "lfp")
_MARKER_TYPES = ("markers", "marker", "trigger", "triggers", "events", "stim", "ttl")
_UNSPECIFIC_TYPES = ("", "signal", "data")


class _Damage(logging.Handler):
    """pyxdf logs a traceback on a damaged file and carries on with what it can read."""

    seen = False

    def emit(self, record: logging.LogRecord) -> None:
        self.seen |= record.levelno >= logging.ERROR


def read_xdf(path: Path, stream_name: str | None) -> Columns:
    """Read the EEG stream, with the other streams' markers as events."""
    import pyxdf

    check_file(path, MAX_LOADED_BYTES)
    damage, logger = _Damage(), logging.getLogger("pyxdf")
    logger.addHandler(damage)
    try:
        found = pyxdf.resolve_streams(str(path))
        eeg = _eeg_streams(found, stream_name)
        markers = [s["stream_id"] for s in found if _holds_markers(s) and s["stream_id"] not in eeg]
        streams, _ = pyxdf.load_xdf(str(path), eeg + markers, dejitter_timestamps=False)
    finally:
        logger.removeHandler(damage)
    if damage.seen:
        _log.warning("%s is cut short or damaged; using what can be read", path)
    events = [e for s in streams if s["info"]["stream_id"] in markers for e in _events(s)]
    filled = [s for s in streams if s["info"]["stream_id"] in eeg and len(s["time_stamps"])]
    if not filled:
        raise InputError("its EEG stream is empty. Check that the amplifier was streaming.")
    if len(filled) > 1:
        names = [_field(stream["info"], "name") for stream in filled]
        raise InputError(
            f"it has several EEG streams: {list_names(names)}. Choose one by adding its name to "
            f"the path, as in {f'{path.name}#{names[0]}'!r}."
        )
    return _columns(filled[0], events)


def _holds_markers(stream: dict[str, Any]) -> bool:
    return stream["channel_format"] == "string" or (stream["type"] or "").lower() in _MARKER_TYPES


def _events(stream: dict[str, Any]) -> list[tuple[float, str]]:
    """Return a stream's texts or numbers. One with a regular rate is a trigger line."""
    info, times, samples = stream["info"], stream["time_stamps"], stream["time_series"]
    if _field(info, "channel_format") == "string":
        return [(float(time), str(row[0])) for time, row in zip(times, samples, strict=True)]
    name, rate = _field(info, "name"), float(_field(info, "nominal_srate"))
    if not rate or len(times) < 2:
        return [(float(t), f"{name}/{row[0]:.10g}") for t, row in zip(times, samples, strict=True)]
    rows, codes = decode_line(samples[:, 0].astype(float)).events()
    return [
        (times[row] - 0.5 / rate, f"{name}/{code}") for row, code in zip(rows, codes, strict=True)
    ]


def _eeg_streams(found: list[dict[str, Any]], name: str | None) -> list[int]:
    numeric = [stream for stream in found if stream["channel_format"] != "string"]
    if name is not None:
        chosen = [stream for stream in numeric if stream["name"] == name]
    else:
        chosen = [stream for stream in numeric if (stream["type"] or "").lower() in _EEG_TYPES]
        chosen = chosen or [s for s in numeric if (s["type"] or "").lower() in _UNSPECIFIC_TYPES]
        chosen = chosen or [s for s in numeric if (s["type"] or "").lower() == "emg"]
    if not chosen:
        raise InputError(
            f"it has no {'EEG stream' if name is None else f'stream {name!r}'}. Choose among "
            f"[{list_names([stream['name'] for stream in numeric])}] by adding #NAME to the path."
        )
    return [stream["stream_id"] for stream in chosen]


def _field(node: Any, key: str) -> Any:
    """Return the first child of an XML element as pyxdf gives it, or an empty text."""
    return (node.get(key) or [""])[0] or "" if isinstance(node, dict) else ""


def _columns(stream: dict[str, Any], events: list[tuple[float, str]]) -> Columns:
    info, values = stream["info"], np.array(stream["time_series"], float).T
    listed = _field(_field(info, "desc"), "channels")
    channels = listed.get("channel", []) if listed else []
    if len(channels) != len(values):
        channels = [{}] * len(values)
    names = []
    for channel in channels:
        label, unit = _field(channel, "label"), _field(channel, "unit")
        names.append(f"{label} ({unit})".strip() if unit_in_uv(unit) else label)
    # A stream of EMG need not say so again for each channel.
    muscles = "EMG" if _field(info, "type").lower() == "emg" else ""
    kinds = [_field(channel, "type") or muscles for channel in channels]
    reference = _field(_field(info, "desc"), "reference")
    averaged = str(_field(reference, "common_average")).lower() == "yes"
    return Columns(
        values,
        names,
        list(map(_role, find_roles(names, values), kinds)),
        float(_field(info, "nominal_srate")) or None,
        clock_s=stream["time_stamps"],
        events=events,
        nominal=True,
        reference="average" if averaged else str(_field(reference, "label")),
    )


def _role(guessed: Role, kind: str) -> Role:
    """Let the type that a channel states overrule its name and its contents."""
    if is_muscle(kind):
        return Role.MUSCLE
    if is_marker(kind):
        return Role.MARKER
    return Role.OTHER if guessed is Role.SIGNAL and is_auxiliary(kind) else guessed
