"""Open Ephys recordings, in the binary format or the older one, through Neo."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.names import list_names
from kfgen.reading.formats.on_disk import Part, RawOnDisk
from kfgen.reading.formats.timebase import LONGEST_GAP_S
from kfgen.reading.units import unit_in_uv
from kfgen.support import Array

# The session's folder holds record nodes, which hold experiments, which hold recordings.
_LEVELS = ("", "*/", "*/*/", "*/*/*/")
_OLDER_HEADER_BYTES, _TTL = 1024, 3
_OLDER_EVENT = np.dtype(
    {
        "names": ["sample", "kind", "state", "line"],
        "formats": ["<i8", "u1", "u1", "u1"],
        "offsets": [0, 10, 12, 13],
        "itemsize": 16,
    }
)


def find_open_ephys(path: Path) -> Path | None:
    """Return the folder that a path means; None if it is not Open Ephys's."""
    if path.suffix.lower() in (".oebin", ".continuous", ".openephys") and path.is_file():
        return path.absolute().parent
    if path.is_dir() and any(any(path.glob(f"{level}structure.oebin")) for level in _LEVELS):
        return path.absolute()
    older = {file.parent for level in _LEVELS[:2] for file in path.glob(f"{level}*.continuous")}
    if len(older) > 1:
        names = list_names(sorted(node.name for node in older))
        raise InputError(f"it holds several recordings: {names}. Give the folder of one.")
    return older.pop().absolute() if older else None


def read_open_ephys(folder: Path, stream_name: str | None) -> BaseRaw:
    """Open every recording in the folder as one, with a boundary between each and the next."""
    from neo.rawio import OpenEphysBinaryRawIO, OpenEphysRawIO

    older = any(folder.glob("*.continuous"))
    reader = (OpenEphysRawIO if older else OpenEphysBinaryRawIO)(str(folder))
    reader.parse_header()
    streams = _choose_streams(reader, stream_name)
    listed = reader.header["signal_channels"]
    ids = reader.header["signal_streams"]["id"]
    channels = np.concatenate([listed[listed["stream_id"] == ids[stream]] for stream in streams])
    sfreq = float(channels["sampling_rate"][0])
    parts: list[Part] = []
    onsets_s, texts = [], []
    for block in range(reader.block_count()):
        for segment in range(reader.segment_count(block)):
            first = sum(part.length for part in parts)
            numbers, clock_s = _sample_times(reader, block, segment, streams[0], sfreq, older)
            steps = np.diff(numbers, prepend=numbers[:1] - 1)
            paused = (steps < 1) | (steps > LONGEST_GAP_S * sfreq)
            steps[paused] = 1
            starts = [0, *np.flatnonzero(paused | (steps > 1))] if len(steps) else []
            for start, stop in zip(starts, [*starts[1:], len(steps)], strict=False):
                parts += [Part(int(steps[start]) - 1, None)] * int(steps[start] > 1)
                read = partial(_read, reader, block, segment, streams, start)
                parts.append(Part(stop - start, read, paused[start] or (first > 0 and start == 0)))
            events = (
                _older_events(folder, segment, sfreq) if older else _events(reader, block, segment)
            )
            # Each record node holds its own copy of an event.
            times_s, labels = (np.array([event[n] for event in sorted({*events})]) for n in (0, 1))
            if len(steps) and len(labels):
                at = np.interp(times_s, clock_s, first + np.cumsum(steps) - 1, np.nan, np.nan)
                onsets_s += list(at[np.isfinite(at)] / sfreq)
                texts += list(labels[np.isfinite(at)])
    info = mne.create_info(list(map(str, channels["name"])), sfreq, "eeg")
    volts = np.array([1e-6 * (unit_in_uv(unit) or 1) for unit in channels["units"]])
    raw = RawOnDisk(folder, info, parts, list(channels["gain"] * volts))
    raw.annotations.append(onsets_s, 0, texts)
    return raw


def _choose_streams(reader: Any, wanted: str | None) -> list[int]:
    """Return the amplifier's stream, and after it those into which Neo puts its other inputs."""
    names = [str(name) for name in reader.header["signal_streams"]["name"]]
    main = [name for name in names if not name.endswith(("ADC", "AUX", "SYNC"))] or names
    chosen = [name for name in main if wanted in (None, name, name.rpartition("#")[2])]
    if len(chosen) != 1:
        raise InputError(
            f"its streams are {list_names(main)}. Choose one by adding #NAME to the path."
        )
    first = names.index(chosen[0])
    size = partial(reader.get_signal_size, 0, 0)
    stem = chosen[0].removesuffix("CH")
    others = (n for n, name in enumerate(names) if name not in main and name.startswith(stem))
    return [first, *(n for n in others if size(n) == size(first))]


def _read(
    reader: Any, block: int, segment: int, streams: list[int], first: int, start: int, stop: int
) -> Array:
    chunk = partial(reader.get_analogsignal_chunk, block, segment, first + start, first + stop)
    return np.hstack([chunk(stream) for stream in streams])


def _sample_times(
    reader: Any, block: int, segment: int, stream: int, sfreq: float, older: bool
) -> tuple[Array, Array]:
    """Return each sample's number, and its time on the events' clock. Neo reads only the first."""
    count = reader.get_signal_size(block, segment, stream)
    numbers, clock_s = np.arange(count), None
    if not older:
        buffer = reader.header["signal_streams"]["buffer_id"][stream]
        file = Path(reader.get_analogsignal_buffer_description(block, segment, buffer)["file_path"])
        for name in ("sample_numbers.npy", "timestamps.npy"):
            stored = np.load(file.with_name(name)) if file.with_name(name).is_file() else []
            if len(stored) >= count > 0 and isinstance(stored, np.ndarray):
                if stored.dtype.kind != "f":
                    numbers = stored[:count].astype(np.int64)
                elif stored[count - 1] > stored[0]:
                    clock_s = stored[:count]
    if clock_s is None:
        clock_s = (
            reader.get_signal_t_start(block, segment, stream) + (numbers - numbers[:1]) / sfreq
        )
    return numbers, clock_s


def _events(reader: Any, block: int, segment: int) -> list[tuple[float, str]]:
    """Return times and texts. A TTL line's rising edge is `TTL/` and the line's number."""
    events = []
    for channel in range(reader.event_channels_count()):
        stamps, _, names = reader.get_event_timestamps(block, segment, channel)
        times_s = reader.rescale_event_timestamp(stamps, "float64", channel)
        for time_s, text in zip(times_s, map(str, names), strict=True):
            events.append((time_s, f"TTL/{text}" if text.isdigit() else text))
    return events


def _older_events(folder: Path, segment: int, sfreq: float) -> list[tuple[float, str]]:
    """In this format, Neo does not tell rising edges from falling ones, and skips messages."""
    events = []
    for file in folder.glob("*.events"):
        # Each later start of the acquisition adds its number to the name.
        number = re.search(r"_(\d+)$", file.stem)
        if (int(number[1]) if number else 1) != segment + 1:
            continue
        if file.name.startswith("messages"):
            lines = re.findall(r"(?m)^(\d+),? (.+)", file.read_text("utf-8", "replace"))
            events += [(int(at) / sfreq, text.strip("\0 ")) for at, text in lines]
        else:
            edges = np.fromfile(file, _OLDER_EVENT, offset=_OLDER_HEADER_BYTES).tolist()
            rising = (edge for edge in edges if edge[1:3] == (_TTL, 1))
            events += [(at / sfreq, f"TTL/{line + 1}") for at, _, _, line in rising]
    return events
