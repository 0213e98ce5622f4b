"""BrainVision's three files, which people rename, re-save and copy in part."""

import logging
import re
import tempfile
from pathlib import Path

import mne
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.roles import with_role
from kfgen.reading.extras import attach_extras
from kfgen.reading.formats.companions import find_companion
from kfgen.reading.tables.text import read_text

_log = logging.getLogger(__name__)


def read_brainvision(path: Path) -> BaseRaw:
    """Open the recording through a clean copy of its header that says where the rest is."""
    header = read_text(path, legacy="cp1252")
    data = _companion(path, header, "DataFile", ".eeg")
    markers = _companion(path, header, "MarkerFile", path.suffix.lower().replace("hdr", "mrk"))
    if data is None:
        raise InputError(
            f"its data file {_entry(header, 'DataFile')!r} is missing. Keep the .vhdr, .eeg and "
            ".vmrk files together in one folder."
        )
    if markers is None and _entry(header, "MarkerFile"):
        _log.warning(
            "the marker file %r is missing, so pauses and bad intervals are not known",
            _entry(header, "MarkerFile"),
        )
    marker_text = read_text(markers, legacy="cp1252") if markers else ""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "header").with_suffix(path.suffix.lower())
        if markers:
            _write(copy.with_name("markers.vmrk"), marker_text)
        header = _replace(header, "DataFile", str(data.absolute()))
        _write(copy, _replace(header, "MarkerFile", "markers.vmrk" if markers else ""))
        raw = mne.io.read_raw_brainvision(copy)
    # MNE-BIDS opens the recording again with these arguments, and the copy is gone.
    raw._init_kwargs["vhdr_fname"] = path.absolute()
    _check_length(raw, header, data)
    _add_markers(raw, marker_text)
    attach_extras(raw).reference = _reference(raw, header)
    return raw


def _entry(header: str, key: str) -> str:
    found = re.search(rf"^{key}\s*=(.*)$", header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def _replace(header: str, key: str, value: str) -> str:
    return re.sub(rf"(?im)^{key}\s*=.*$", lambda _: f"{key}={value}", header)


def _write(path: Path, text: str) -> None:
    path.write_bytes(_replace(text, "Codepage", "UTF-8").encode())


def _companion(path: Path, header: str, key: str, suffix: str) -> Path | None:
    return find_companion(path, _entry(header, key).replace("$b", path.stem), suffix)


def _add_markers(raw: BaseRaw, text: str) -> None:
    """MNE drops a marker's channel, and the first New Segment even where it follows a pause."""
    notes = []
    for number, line in enumerate(re.findall(r"(?m)^Mk\d+=(.*)", text)):
        kind, label, place, size, channel = f"{line},,".split(",")[:5]
        if number == 0 and kind == "New Segment" and int(place) <= 1:
            continue
        samples = int(place) - 1, int(size) if size.strip().isdigit() else 0
        index = int(channel) if channel.strip().isdigit() else 0
        label = f"{kind}/{label}".replace("\\1", ",")
        names = raw.ch_names[index - 1 : index] if index else []
        notes.append((*(count / raw.info["sfreq"] for count in samples), label, names))
    if notes:
        onsets_s, durations_s, labels, channels = zip(*notes, strict=True)
        raw.set_annotations(mne.Annotations(onsets_s, durations_s, labels, ch_names=channels))


def _reference(raw: BaseRaw, header: str) -> str:
    """Return the reference that the EEG channels name, if they all name the same."""
    listed = header.partition("[Channel Infos]")[2].partition("\n[")[0]
    pairs = re.findall(r"(?m)^Ch\d+=([^,\n]*),([^,\n]*)", listed)
    brain = with_role(raw, "brain")
    named = {reference.strip() for name, reference in pairs if name in brain}
    return named.pop() if len(named) == 1 else ""


def _check_length(raw: BaseRaw, header: str, data: Path) -> None:
    """MNE takes the length from the file's size, which shifts channels stored one after another."""
    stated = _entry(header, "DataPoints")
    if stated.isdigit() and int(stated) > raw.n_times:
        problem = f"{data.name} is cut short: it has {raw.n_times} of {stated} samples"
        if _entry(header, "DataOrientation").upper() == "VECTORIZED":
            raise InputError(f"{problem}. Copy it again.")
        _log.warning("%s", problem)
