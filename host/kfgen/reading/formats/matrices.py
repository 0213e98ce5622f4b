"""Recordings saved as arrays: NumPy's .npy and .npz, and MATLAB's .mat of any version."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kfgen.errors import InputError
from kfgen.reading.channels.names import list_names
from kfgen.reading.formats.columns import Columns
from kfgen.reading.limits import MAX_LOADED_BYTES, check_file, check_size
from kfgen.reading.units import unit_in_uv
from kfgen.support import Array

# Variable names, in lower case and without underscores. EEGLAB's and FieldTrip's are among them.
_DATA = ("data", "eeg", "trial", "signal", "signals", "lfp", "raw")
_RATES = (
    "sfreq",
    "fs",
    "srate",
    "fsample",
    "sr",
    "samplerate",
    "samplingrate",
    "samplingfrequency",
)
_NAMES = ("chnames", "labels", "label", "channels", "channelnames", "chanlabels")
_TIMES = ("time", "times", "t", "timestamps")
_BADS = ("bads", "badchannels", "badchans")
_UNITS = ("unit", "units")

Variables = list[tuple[str, Any]]


def read_matrices(path: Path) -> Columns:
    """Read the samples, and the rate, names and unit where variables hold them."""
    check_file(path, MAX_LOADED_BYTES)
    variables = list(_flatten("data", _load(path)))
    names, values = _find_samples(variables)
    labels = [np.ravel(value) for value in _named(variables, _NAMES)]
    fitting = (
        list(map(str.strip, v)) for v in labels if v.dtype.kind == "U" and len(v) == len(values)
    )
    names = names or next(fitting, [""] * len(values))
    rates = [
        value for value in _named(variables, _RATES) if _is_real(value) and np.size(value) == 1
    ]
    clocks = [v for v in _named(variables, _TIMES) if _is_real(v) and v.size == values.shape[1]]
    if clocks:
        names, values = ["time", *names], np.vstack([clocks[0].ravel(), values])
    units = (unit_in_uv(str(value)) for value in _named(variables, _UNITS))
    sfreq = float(np.ravel(rates[0])[0]) if rates else None
    bads = [str(name).strip() for value in _named(variables, _BADS) for name in np.ravel(value)]
    return Columns(values, names, sfreq=sfreq, unit_uv=next(units, None), bads=bads)


def _load(path: Path) -> Any:
    if path.suffix.lower() == ".mat":
        from pymatreader import read_mat

        return read_mat(str(path))
    try:
        loaded = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {n: loaded[n] for n in loaded.dtype.names} if loaded.dtype.names else loaded
        with loaded:
            if sum(entry.file_size for entry in loaded.zip.infolist()) > MAX_LOADED_BYTES:
                raise InputError(f"it unpacks to over {MAX_LOADED_BYTES} bytes. Save a part of it.")
            return dict(loaded)
    except ValueError as error:
        if "pickle" not in str(error) and "objects" not in str(error):
            raise
        raise InputError(
            "it holds Python objects or is not a NumPy file, and kfgen never unpickles, since "
            "that can run code. Save a plain array of numbers with numpy.save."
        ) from error


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield every variable and every field of a structure, under its own name."""
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _flatten(key, item)
    elif isinstance(value, list) and not all(isinstance(item, str | int | float) for item in value):
        for item in value:
            yield from _flatten(name, item)
    else:
        yield name, np.asarray(value)


def _named(variables: Variables, keys: tuple[str, ...]) -> list[Array]:
    return [v for key in keys for name, v in variables if name.lower().replace("_", "") == key]


def _is_real(value: Array) -> bool:
    return value.dtype.kind in "iuf"


def _find_samples(variables: Variables) -> tuple[list[str] | None, Array]:
    """Return the samples as (channels, samples), with names where each is its own variable."""
    arrays = [(n, np.squeeze(v)) for n, v in variables if _is_real(v) and n.lower() not in _TIMES]
    longest = max((max(value.shape, default=0) for _, value in arrays), default=0)
    if longest < 2:
        raise InputError("it holds no array of real numbers. Save the samples as one.")
    arrays = [(name, value) for name, value in arrays if max(value.shape, default=0) > longest / 2]
    names = [name for name, _ in arrays]
    if len(set(names)) == len(names) > 1 and all(v.shape == (longest,) for _, v in arrays):
        return names, np.array([value for _, value in arrays], float)
    chosen = _named(arrays, _DATA) or [value for _, value in arrays]
    if len(chosen) > 1 and len(set(names)) > 1:
        raise InputError(
            f"any of {list_names(names)} could hold the samples. Name the right one `data`."
        )
    if len(chosen) > 1 or chosen[0].ndim > 2:
        raise InputError("it is cut into epochs or trials. Save the continuous recording.")
    values = np.atleast_2d(chosen[0])
    values = values.T if values.shape[0] > values.shape[1] else values
    check_size(*values.shape, loaded=True)
    return None, values.astype(float)
