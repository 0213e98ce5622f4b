"""EDF and BDF: what MNE's reader leaves to its caller."""

from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.names import is_auxiliary, is_electrode, is_marker, is_muscle
from kfgen.reading.channels.roles import with_role
from kfgen.reading.extras import attach_extras
from kfgen.reading.formats.edf_header import EdfHeader, EdfSignal, read_edf_header
from kfgen.reading.formats.edf_pauses import close_pauses
from kfgen.reading.formats.scaling import rescale, voltage_channels
from kfgen.reading.limits import check_size
from kfgen.reading.units import unit_in_uv
from kfgen.support import Array

# The spellings that MNE scales. It takes any other unit, or none, for volts.
_SCALED = {"uV": 1e-6, "µV": 1e-6, "mV": 1e-3}


def read_edf(path: Path) -> tuple[BaseRaw, dict[str, float | None]]:
    """Return the recording, and the µV in each voltage channel's unit as for `settle_units`."""
    try:
        header = read_edf_header(path)
    except ValueError as error:
        raise InputError("its header is cut short or is not EDF. Copy it again.") from error
    # MNE goes by the ending, and would read the samples at the wrong width.
    kind = "bdf" if header.sample_bytes == 3 else "edf"
    if path.suffix.lower() != f".{kind}":
        raise InputError(f"by its header it is {kind.upper()}. Rename it to end in .{kind}.")
    signals = [signal for signal in header.signals if not signal.holds_notes]
    main = [s for s in signals if not is_auxiliary(s.label)]
    if any(is_electrode(s.label) for s in main):
        # Beside electrodes, an input in volts or with no unit does not set the EEG's rate.
        main = [s for s in main if is_electrode(s.label) or (unit_in_uv(s.unit) or 1e6) < 1e6]
    main = main or [s for s in signals if is_muscle(s.label)] or signals
    count = max(signal.count for signal in main)
    # MNE resamples every channel to the fastest, which would also blur a trigger's edges.
    apart = [s for s in signals if s.count > count or (s.count < count and _needs_own_rate(s))]
    kept = [signal for signal in signals if signal not in apart]
    raw = _open(path, kind, kept, apart)
    if apart or len({signal.count for signal in main}) > 1:
        # It resamples the slower channels seamlessly only when it loads them whole.
        check_size(len(signals), raw.n_times, loaded=True)
        raw.load_data()
    for signal in apart:
        _add_channel(raw, header, signal, count)
    close_pauses(raw, header)
    units = [signal.unit for signal in kept + apart]
    return raw, _scale(raw, dict(zip(raw.ch_names, units, strict=True)))


def _needs_own_rate(signal: EdfSignal) -> bool:
    return is_marker(signal.label) or is_muscle(signal.label)


def _open(path: Path, kind: str, kept: list[EdfSignal], apart: list[EdfSignal]) -> BaseRaw:
    # MNE takes a trigger's stored numbers for its codes. That is right for BioSemi, whose stated
    # range means nothing, but an exporter spreads its few codes over the whole stored range.
    lines = [s for s in kept if s.label.lower() in ("status", "trigger")]
    stored = [s.label for s in lines if kind == "bdf" and s.bounds()[0] < -1000]
    options = {"exclude": [signal.label for signal in apart], "stim_channel": stored or None}
    read = mne.io.read_raw_bdf if kind == "bdf" else mne.io.read_raw_edf
    try:
        raw = read(path, **options)
    except Exception:  # older systems write annotations in a code page
        raw = read(path, **options, encoding="latin-1")
    names = [name for name, signal in zip(raw.ch_names, kept, strict=True) if signal in lines]
    return raw.set_channel_types(dict.fromkeys(names, "stim"), on_unit_change="ignore")


def _add_channel(raw: BaseRaw, header: EdfHeader, signal: EdfSignal, count: int) -> None:
    """Add a channel at the EEG's rate, and keep it at its own for what needs its timing."""
    from scipy.signal import resample_poly

    values = header.read_values(signal) * _SCALED.get(signal.unit, 1)
    if is_marker(signal.label):
        kind, row = "stim", _resample_line(values, signal.count, count)
    else:
        kind = "emg" if is_muscle(signal.label) else "misc"
        row = resample_poly(values, count, signal.count, padtype="edge")
    name = signal.label if signal.label not in raw.ch_names else f"{signal.label}-{signal.first}"
    added = mne.io.RawArray(
        row[None, : raw.n_times], mne.create_info([name], raw.info["sfreq"], kind)
    )
    extras = attach_extras(raw)
    del raw.info["temp"]  # MNE would copy it to the added channel
    raw.add_channels([added], force_update_info=True)
    raw.info["temp"] = extras
    extras.own_rates[name] = signal.count / header.record_s, values


def _resample_line(values: Array, given: int, wanted: int) -> Array:
    """Hold each state, and let no pulse fall between two samples."""
    last = np.arange(len(values) * wanted // given) * given // wanted
    if wanted > given:
        return values[last]
    first = np.append(0, last[:-1] + 1)
    high, low = (pick.reduceat(values[: last[-1] + 1], first) for pick in (np.maximum, np.minimum))
    idle = np.median(values)
    return np.where(high - idle >= idle - low, high, low)


def _scale(raw: BaseRaw, units: dict[str, str]) -> dict[str, float | None]:
    brain = with_role(raw, "brain", "external")
    if any(unit_in_uv(units[name]) for name in brain):
        foreign = [name for name in brain if units[name] and not unit_in_uv(units[name])]
        raw.set_channel_types(dict.fromkeys(foreign, "misc"), on_unit_change="ignore")
    stated = {name: unit_in_uv(units[name]) for name in voltage_channels(raw)}
    rescale(raw, {n: s / 1e6 for n, s in stated.items() if s and units[n] not in _SCALED})
    return stated
