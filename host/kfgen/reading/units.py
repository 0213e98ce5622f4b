"""Units of voltage, and whether amplitudes make sense in them."""

import re
import unicodedata

from kfgen.errors import InputError

_MICROVOLTS = {"": 1e6, "m": 1e3, "u": 1.0, "μ": 1.0, "n": 1e-3, "p": 1e-6}
_PREFIXES = {"milli": "m", "micro": "u", "nano": "n", "pico": "p"}
# RMS without offset and mains. Scalp EEG is 2 to 100 µV and a field potential up to 2 mV, so
# a slip of a thousand in either direction falls outside.
_PLAUSIBLE_UV = (0.1, 5000.0)
# Narrower ranges of the bare numbers, within which only one unit gives EEG.
_EVIDENT = {"uV": (1.5, 1000.0), "V": (5e-7, 1e-3)}


def unit_in_uv(unit: str) -> float | None:
    """Return the microvolts in `mV`, `microvolts`, `0.022uV` and the like, or None."""
    text = unicodedata.normalize("NFKC", unit).lower().strip(" ()[]")
    for word, letter in _PREFIXES.items():
        text = text.replace(word, letter)
    found = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d{1,2})?)?\s*([muμnp]?)v(?:olts?)?", text)
    return (float(found[1] or 1) * _MICROVOLTS[found[2]] or None) if found else None


def parse_units(units: str) -> float:
    """Return the microvolts in the unit that the user gave."""
    scale = unit_in_uv(units)
    if scale is None:
        raise InputError(
            f"--units {units!r} is not a unit of voltage. Give V, mV, uV, nV or pV, or the size "
            "of one converter step, such as 0.02235uV."
        )
    return scale


def evident_unit(amplitude: float) -> str | None:
    """Return the only unit in which bare numbers of this RMS are EEG, if there is just one."""
    return next((u for u, (low, high) in _EVIDENT.items() if low <= amplitude <= high), None)


def is_plausible(amplitude_uv: float) -> bool:
    """Whether a brain signal can have this RMS."""
    return _PLAUSIBLE_UV[0] <= amplitude_uv <= _PLAUSIBLE_UV[1]


def check_amplitude(amplitude_uv: float | None) -> None:
    """Refuse an RMS that no brain signal has."""
    if amplitude_uv is not None and not is_plausible(amplitude_uv):
        raise InputError(
            f"implausible units: the signal is about {amplitude_uv:.3g} µV RMS, where brain "
            f"signals are {_PLAUSIBLE_UV[0]:g} to {_PLAUSIBLE_UV[1]:g} µV. Say what the file's "
            "numbers really are with --units (V, mV, uV, nV or pV). An MNE Raw must hold volts."
        )
