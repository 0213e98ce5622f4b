"""The amplifiers' own formats, most of which MNE reads."""

import shutil
import tempfile
from pathlib import Path

from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.blocks import read_block
from kfgen.reading.formats.brainvision import read_brainvision
from kfgen.reading.formats.columns import settle_rate
from kfgen.reading.formats.companions import find_beside
from kfgen.reading.formats.edf import read_edf
from kfgen.reading.formats.neuroscan import is_neuroscan, read_neuroscan
from kfgen.reading.formats.persyst import read_persyst
from kfgen.reading.formats.scaling import settle_units, voltage_channels
from kfgen.reading.formats.vendors import check_package, open_with_mne, put_right
from kfgen.reading.limits import check_size
from kfgen.reading.units import unit_in_uv

# The file to open when the user names one of its companions.
_HEADERS = {
    **dict.fromkeys((".eeg", ".vmrk"), (".vhdr",)),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".fdt": (".set",),
    **dict.fromkeys((".dpa", ".dpo", ".ceo"), ("",)),  # Curry adds these after .cdt
}
_IN_MICROVOLTS = (".set", ".nxe")


def find_header(path: Path) -> Path:
    """Return the header that belongs to a data or marker file; any other path as it is."""
    suffixes = _HEADERS.get(path.suffix.lower(), ())
    return (suffixes and find_beside(path, *(path.stem + each for each in suffixes))) or path


def read_native(path: Path, sfreq: float | None, unit_uv: float | None) -> BaseRaw:
    """Open a file, leaving the samples on disk where the format allows."""
    suffix = path.suffix.lower()
    stated: dict[str, float | None] = {}
    if suffix in (".edf", ".bdf"):
        raw, stated = read_edf(path)
    elif suffix in (".vhdr", ".ahdr"):
        raw = read_brainvision(path)
        stated = {name: unit_in_uv(unit) or 1.0 for name, unit in raw._orig_units.items()}
    elif suffix == ".lay":
        raw = read_persyst(path)
    elif suffix == ".cnt" and is_neuroscan(path):
        raw = read_neuroscan(path)
    else:
        raw = _read_any(path)
        put_right(raw, path)
    return settle(raw, sfreq, unit_uv, stated, 1.0 if suffix in _IN_MICROVOLTS else 1e6)


def settle(
    raw: BaseRaw,
    sfreq: float | None,
    unit_uv: float | None,
    stated: dict[str, float | None],
    usual_uv: float,
) -> BaseRaw:
    """Check an opened file, and apply the user's options. `usual_uv` is where none is `stated`."""
    check_size(len(raw.ch_names), raw.n_times)
    settle_rate(raw.info["sfreq"], sfreq)
    names = voltage_channels(raw)
    # Finds a truncated file now, and not in the middle of a fit.
    read_block(raw, names, raw.n_times - 1, raw.n_times)
    settle_units(raw, {name: stated.get(name, usual_uv) for name in names}, unit_uv)
    return raw


def _read_any(path: Path) -> BaseRaw:
    check_package(path)
    try:
        return open_with_mne(path)
    except InputError:
        raise
    except Exception as error:
        if path.suffix.lower() in _HEADERS:
            raise InputError(
                f"its header, {path.stem}{_HEADERS[path.suffix.lower()][0]}, is missing, and MNE "
                f"cannot read it alone ({error}). Keep a recording's files in one folder."
            ) from error
        if "Unsupported file type" in str(error):
            raise InputError(
                f"the ending {path.suffix!r} is not that of a known format. Give a FIF, EDF, BDF, "
                "BrainVision, EEGLAB, XDF, NumPy, MATLAB or text file, or another that MNE reads."
            ) from error
        if path.suffix.islower() or path.is_dir():
            raise
    # Some readers know only lower-case endings, for the file or for its companions.
    with tempfile.TemporaryDirectory() as folder:
        stem = path.name.partition(".")[0]
        for file in path.parent.iterdir():
            if file.is_file() and file.name.partition(".")[0] == stem:
                shutil.copyfile(file, Path(folder, file.name.lower()))
        raw = open_with_mne(Path(folder, path.name.lower()), preload=True)
    raw.filenames = [path]
    return raw
