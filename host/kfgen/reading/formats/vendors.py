"""Formats that MNE opens for kfgen: the packages that they need, and what its readers miss."""

import logging
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.names import is_electrode
from kfgen.reading.formats.companions import find_beside
from kfgen.reading.formats.eeglab import complete_eeglab
from kfgen.reading.formats.scaling import rescale, voltage_channels
from kfgen.reading.markers.annotations import BOUNDARY
from kfgen.reading.tables.text import read_text

_log = logging.getLogger(__name__)

_PACKAGES = {
    ".cnt": ("ANT Neuro", "antio"),
    ".mff": ("EGI", "mffpy"),
    ".mefd": ("MEF3", "pymef"),
    ".nedf": ("Neuroelectrics", "defusedxml"),
    **dict.fromkeys((".cdt", ".dap", ".rs3"), ("Curry", "curryreader")),
}


def check_package(path: Path) -> None:
    """Name the package that MNE needs for this maker's files, and does not install."""
    vendor, package = _PACKAGES.get(path.suffix.lower(), ("", ""))
    if package and not find_spec(package):
        raise InputError(
            f"{vendor} files need the package {package}. Install it with `pip install {package}`, "
            "or install kfgen with its extra `formats`."
        )


def open_with_mne(path: Path, preload: bool = False) -> BaseRaw:
    """Open a continuous recording by its ending."""
    suffix = path.suffix.lower()
    if suffix == ".raw":  # EGI's simple binary format, which MNE does not know by its ending
        return mne.io.read_raw_egi(path, preload=preload)
    if suffix == ".mff":
        import mffpy.reader

        # It prints a remark at each read of a continuous recording, which would spoil --json.
        vars(mffpy.reader)["print"] = _log.debug
    options = {"ch_type": "eeg"} if suffix == ".data" else {}  # Nicolet's files state no type
    raw = mne.io.read_raw(path, preload=preload, **options)
    if not isinstance(raw, BaseRaw):
        raise InputError("it is cut into epochs. Export the continuous recording.")
    return raw


def put_right(raw: BaseRaw, path: Path) -> None:
    """Make up for what MNE's reader of this format misses."""
    suffix = path.suffix.lower()
    if suffix == ".set":
        complete_eeglab(raw, path)
    elif suffix == ".cnt":
        _add_ant_pauses(raw, path)
    elif suffix == ".nxe" and raw.info["chs"][-1]["cal"] > 1e-3:
        # MNE applies Nexstim's step of 0.076 µV as if it were in volts.
        rescale(raw, dict.fromkeys(voltage_channels(raw), 1e-6))
    elif suffix == ".eeg":
        # In Nihon Kohden's files, it takes any name with a Z, such as CZ, for a spare input.
        electrodes = dict.fromkeys(filter(is_electrode, raw.ch_names), "eeg")
        raw.set_channel_types(electrodes, on_unit_change="ignore")


def _add_ant_pauses(raw: BaseRaw, path: Path) -> None:
    """The .seg file has a line for each segment but the first, which ends in its length."""
    if file := find_beside(path, path.stem + ".seg"):
        lengths = [int(line.split()[-1]) for line in read_text(file).strip().splitlines()[1:]]
        starts = raw.n_times - np.cumsum(lengths[::-1])
        raw.annotations.append(starts / raw.info["sfreq"], 0, BOUNDARY)
