"""Open a recording with the reader that suits it."""

import io
import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import mne
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.formats.bids import apply_sidecars
from kfgen.reading.formats.columns import Columns, build_raw
from kfgen.reading.formats.delimited import read_delimited
from kfgen.reading.formats.easy import read_easy
from kfgen.reading.formats.matrices import read_matrices
from kfgen.reading.formats.native import find_header, read_native, settle
from kfgen.reading.formats.neurone import find_neurone, read_neurone
from kfgen.reading.formats.open_ephys import find_open_ephys, read_open_ephys
from kfgen.reading.formats.xdf import read_xdf
from kfgen.reading.limits import check_file, check_rate
from kfgen.reading.tables.workbook import WORKBOOKS
from kfgen.reading.units import parse_units

_log = logging.getLogger(__name__)

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".asc", ".ascii", ".log", ".text", *WORKBOOKS)
_FOLDERS = (".mff", ".ds", ".mefd")
# What MNE says when it reads on past the end of a file.
_CUT_SHORT = re.compile("does not match the file size|Invalid tag|tag directory missing")


def read_recording(
    path: str | os.PathLike[str], *, sfreq: float | None = None, units: str | None = None
) -> BaseRaw:
    """Open a recording in any format that kfgen knows.

    Parameters
    ----------
    path
        Anything that MNE reads, XDF, NumPy, MATLAB, delimited text, or the folder of a NeurOne or
        Open Ephys session. ``path#name`` chooses one of several streams. BIDS sidecars count too.
    sfreq
        The sample rate in Hz, for a file that does not state it.
    units
        What the file's numbers are, where it does not say or is wrong: ``V``, ``mV``, ``uV``,
        ``nV``, ``pV``, or a converter step such as ``0.02235uV``.

    Returns
    -------
    mne.io.Raw
        In volts, with NaN for lost samples, and left on disk where the format allows.

    Raises
    ------
    InputError
        If the file is damaged or ambiguous. The message names the cure.
    """
    if sfreq is not None:
        check_rate(sfreq)
    unit_uv = None if units is None else parse_units(units)
    file, stream = _split_stream(path)
    with _explaining(file):
        raw = _open(file, stream, sfreq, unit_uv)
        apply_sidecars(raw, file)
    return raw


def _split_stream(path: str | os.PathLike[str]) -> tuple[Path, str | None]:
    text = os.fspath(path)
    for mark in () if Path(text).exists() else re.finditer("#", text):
        file = Path(text[: mark.start()])
        if mark.start() and (file.suffix.lower() in (".xdf", ".xdfz", ".oebin") or file.is_dir()):
            return file, text[mark.end() :]
    return Path(text), None


def _open(path: Path, stream: str | None, sfreq: float | None, unit_uv: float | None) -> BaseRaw:
    if session := find_neurone(path):
        return settle(read_neurone(*session), sfreq, unit_uv, {}, 1.0)
    if folder := find_open_ephys(path):
        return settle(read_open_ephys(folder, stream), sfreq, unit_uv, {}, 1.0)
    if not (path.suffix.lower() in _FOLDERS and path.is_dir()):
        check_file(path)
    columns = _read_columns(path, stream)
    if columns is None:
        return read_native(find_header(path), sfreq, unit_uv)
    raw = build_raw(columns, sfreq, unit_uv)
    raw.filenames = [path]
    return raw


def _read_columns(path: Path, stream: str | None) -> Columns | None:
    """Read a format that MNE does not; None for any other."""
    suffix = path.suffix.lower()
    if suffix in (".xdf", ".xdfz"):
        return read_xdf(path, stream)
    if suffix == ".easy":
        return read_easy(path)
    if suffix in (".npy", ".npz", ".mat"):
        return read_matrices(path)
    if suffix in _TEXT or (suffix == ".dat" and not any(_namesakes(path)) and _is_numeric(path)):
        return read_delimited(path)
    return None


def _namesakes(path: Path) -> Iterator[Path]:
    return (file for file in path.parent.iterdir() if file.stem == path.stem and file != path)


def _is_numeric(path: Path) -> bool:
    """Whether a .dat file, an ending that several binary formats use too, ends in plain numbers."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 64, 0))
        return bool(re.fullmatch(rb"[-+\d.,;eE\s]+", file.read()))


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    """Keep the readers' chatter off standard output, and turn their failures into advice."""
    with (
        warnings.catch_warnings(record=True) as caught,
        redirect_stdout(io.StringIO()),
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always")
        try:
            yield
        except InputError as error:
            if str(path) in str(error):
                raise
            raise InputError(f"cannot read {path}: {error}") from error
        except Exception as error:  # third-party parsers raise all kinds on a damaged file
            cure = (
                "Keep a recording's files together in one folder."
                if isinstance(error, FileNotFoundError)
                else "It may be cut short, damaged or not a continuous recording of the format "
                "that its ending says. Copy or export it again."
            )
            cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
            raise InputError(f"cannot read {path}: {cause}. {cure}") from error
    if any(_CUT_SHORT.search(str(warning.message)) for warning in caught):
        _log.warning("%s is cut short or was not closed; using the samples that are there", path)
