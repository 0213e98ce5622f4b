"""EDF and BDF: what MNE's reader leaves to its caller."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.formats.scaling import rescale, voltage_channels
from kfgen.reading.limits import check_size
from kfgen.reading.names import is_auxiliary
from kfgen.reading.units import unit_in_uv

_log = logging.getLogger(__name__)

# The spellings that MNE scales. It takes any other unit, or none, for volts.
_SCALED = ("uV", "µV", "mV")
_NOTES = ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Header:
    size: int
    discontinuous: bool
    sample_bytes: int
    record_s: float
    labels: list[str]
    units: list[str]
    counts: list[int]
    """Samples of each signal in a record."""


def _read_header(path: Path) -> _Header:
    """Offsets are those of the EDF specification (Kemp et al. 1992)."""
    with path.open("rb") as file:
        fixed = file.read(256).decode("latin-1")
        signals = int(fixed[252:256].strip("\0 "))
        check_size(signals - 1, 2)
        rest = file.read(256 * signals).decode("latin-1")

    def fields(offset: int, size: int) -> list[str]:
        starts = range(offset * signals, (offset + size) * signals, size)
        return [rest[start : start + size].strip("\0 ") for start in starts]

    return _Header(
        size=256 * (signals + 1),
        discontinuous=fixed[195:197] == "+D",
        sample_bytes=3 if fixed[0] == "\xff" else 2,
        record_s=float(fixed[244:252].strip("\0 ").replace(",", ".")),
        labels=fields(0, 16),
        units=[unit.replace("\x83\xca", "µ") for unit in fields(96, 8)],  # µ in Shift JIS
        counts=[int(count) for count in fields(216, 8)],
    )


def read_edf(path: Path) -> tuple[BaseRaw, dict[str, float | None]]:
    """Return the recording, and the µV in each signal channel's unit as for `settle_units`."""
    try:
        header = _read_header(path)
    except ValueError as error:
        raise InputError("its header is cut short or is not EDF. Copy it again.") from error
    # MNE goes by the ending, and would read the samples at the wrong width.
    kind = "bdf" if header.sample_bytes == 3 else "edf"
    if path.suffix.lower() != f".{kind}":
        raise InputError(f"by its header it is {kind.upper()}. Rename it to end in .{kind}.")
    signals = list(zip(header.labels, header.counts, strict=True))
    counts = {count for label, count in signals if not is_auxiliary(label)} or set(header.counts)
    # MNE resamples every channel to the fastest, and does so seamlessly only when it loads all.
    skipped = [label for label, count in signals if count > max(counts) and label not in _NOTES]
    read = mne.io.read_raw_bdf if kind == "bdf" else mne.io.read_raw_edf
    try:
        raw = read(path, exclude=skipped)
    except Exception:  # older systems write annotations in a code page
        raw = read(path, exclude=skipped, encoding="latin-1")
    if len(counts) > 1:
        check_size(len(raw.ch_names), raw.n_times, loaded=True)
        raw.load_data()
    if header.discontinuous:
        _mark_pauses(raw, path, header)
    pairs = zip(header.labels, header.units, strict=True)
    kept = [unit for label, unit in pairs if label not in (*skipped, *_NOTES)]
    return raw, _scale(raw, dict(zip(raw.ch_names, kept, strict=True)))


def _scale(raw: BaseRaw, units: dict[str, str]) -> dict[str, float | None]:
    stated = {name: unit_in_uv(units[name]) for name in voltage_channels(raw)}
    foreign = []
    if any(stated.values()):
        foreign = [name for name, scale in stated.items() if scale is None and units[name]]
        raw.set_channel_types(dict.fromkeys(foreign, "misc"), on_unit_change="ignore")
    stated = {name: stated[name] for name in voltage_channels(raw) if name not in foreign}
    rescale(raw, {n: s / 1e6 for n, s in stated.items() if s and units[n] not in _SCALED})
    return stated


def _mark_pauses(raw: BaseRaw, path: Path, header: _Header) -> None:
    """Each record of an EDF+D file starts with its own time, which MNE does not look at."""
    notes = next((n for n, label in enumerate(header.labels) if label in _NOTES), None)
    if notes is None:
        return
    first = header.size + sum(header.counts[:notes]) * header.sample_bytes
    onsets = []
    with path.open("rb") as file:
        for offset in range(first, path.stat().st_size, sum(header.counts) * header.sample_bytes):
            file.seek(offset)
            found = re.match(rb"[-+]\d+(\.\d+)?", file.read(32))
            onsets.append(float(found[0]) if found else np.nan)
    paused = np.abs(np.diff(onsets) - header.record_s) > 0.5 / raw.info["sfreq"]
    raw.annotations.append((np.flatnonzero(paused) + 1) * header.record_s, 0, "BAD boundary")
    if paused.any():
        _log.warning("%s has pauses; times after them count recorded samples only", path)
