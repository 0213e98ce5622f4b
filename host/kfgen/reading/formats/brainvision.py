"""BrainVision's three files, which people rename, re-save and copy in part."""

import logging
import re
import tempfile
from pathlib import Path, PureWindowsPath

import mne
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.text import read_text

_log = logging.getLogger(__name__)


def find_beside(path: Path, *names: str) -> Path | None:
    """Return the first of `names` that is in the folder of `path`, in any letter case."""
    files = {file.name.casefold(): file for file in path.parent.iterdir()}
    exact = (path.parent / name for name in names[:1] if (path.parent / name).is_file())
    loose = (files[name.casefold()] for name in names if name.casefold() in files)
    return next(exact, None) or next(loose, None)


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
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "header").with_suffix(path.suffix.lower())
        if markers:
            _write(copy.with_name("markers.vmrk"), read_text(markers, legacy="cp1252"))
        header = _replace(header, "DataFile", str(data.absolute()))
        _write(copy, _replace(header, "MarkerFile", "markers.vmrk" if markers else ""))
        raw = mne.io.read_raw_brainvision(copy)
    _check_length(raw, header, data)
    return raw


def _entry(header: str, key: str) -> str:
    found = re.search(rf"^{key}\s*=(.*)$", header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def _replace(header: str, key: str, value: str) -> str:
    return re.sub(rf"(?im)^{key}\s*=.*$", lambda _: f"{key}={value}", header)


def _write(path: Path, text: str) -> None:
    path.write_bytes(_replace(text, "Codepage", "UTF-8").encode())


def _companion(path: Path, header: str, key: str, suffix: str) -> Path | None:
    stated = PureWindowsPath(_entry(header, key).replace("$b", path.stem)).name
    found = find_beside(path, stated, path.stem + suffix)
    if found and found.name.casefold() != stated.casefold():
        _log.warning("%s names %r, which is missing; using %r", path.name, stated, found.name)
    return found


def _check_length(raw: BaseRaw, header: str, data: Path) -> None:
    """MNE takes the length from the file's size, which shifts channels stored one after another."""
    stated = _entry(header, "DataPoints")
    if stated.isdigit() and int(stated) > raw.n_times:
        problem = f"{data.name} is cut short: it has {raw.n_times} of {stated} samples"
        if _entry(header, "DataOrientation").upper() == "VECTORIZED":
            raise InputError(f"{problem}. Copy it again.")
        _log.warning("%s", problem)
