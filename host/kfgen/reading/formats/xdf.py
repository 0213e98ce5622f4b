"""Lab Streaming Layer recordings."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.formats.columns import Columns
from kfgen.reading.formats.roles import Role, find_roles
from kfgen.reading.limits import MAX_LOADED_BYTES, check_file
from kfgen.reading.names import is_auxiliary, list_names
from kfgen.reading.units import unit_in_uv

_log = logging.getLogger(__name__)

_EEG_TYPES = ("eeg", "exg", "ecog", "seeg", "ieeg", "lfp")
_UNSPECIFIC_TYPES = ("", "signal", "data")


class _Damage(logging.Handler):
    """pyxdf logs a traceback on a damaged file and carries on with what it can read."""

    seen = False

    def emit(self, record: logging.LogRecord) -> None:
        self.seen |= record.levelno >= logging.ERROR


def read_xdf(path: Path, stream_name: str | None) -> Columns:
    """Read the EEG stream, with the text markers as events."""
    import pyxdf

    check_file(path, MAX_LOADED_BYTES)
    damage, logger = _Damage(), logging.getLogger("pyxdf")
    logger.addHandler(damage)
    try:
        found = pyxdf.resolve_streams(str(path))
        eeg = _eeg_streams(found, stream_name)
        markers = [s["stream_id"] for s in found if s["channel_format"] == "string"]
        streams, _ = pyxdf.load_xdf(str(path), eeg + markers, dejitter_timestamps=False)
    finally:
        logger.removeHandler(damage)
    if damage.seen:
        _log.warning("%s is cut short or damaged; using what can be read", path)
    events = [
        (float(time), str(sample[0]))
        for stream in streams
        if stream["info"]["stream_id"] in markers
        for time, sample in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]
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


def _eeg_streams(found: list[dict[str, Any]], name: str | None) -> list[int]:
    numeric = [stream for stream in found if stream["channel_format"] != "string"]
    if name is not None:
        chosen = [stream for stream in numeric if stream["name"] == name]
    else:
        chosen = [stream for stream in numeric if (stream["type"] or "").lower() in _EEG_TYPES]
        chosen = chosen or [s for s in numeric if (s["type"] or "").lower() in _UNSPECIFIC_TYPES]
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
    roles = [
        Role.OTHER if role is Role.SIGNAL and is_auxiliary(_field(channel, "type")) else role
        for role, channel in zip(find_roles(names, values), channels, strict=True)
    ]
    sfreq = float(_field(info, "nominal_srate")) or None
    return Columns(values, names, roles, sfreq, clock_s=stream["time_stamps"], events=events)
