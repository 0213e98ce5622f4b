"""Bring a recording's signal channels to volts."""

import logging

import numpy as np
from mne.io import BaseRaw

from kfgen.errors import InputError
from kfgen.reading.channels.health import signal_channels
from kfgen.reading.channels.names import list_names
from kfgen.reading.channels.roles import with_role
from kfgen.reading.extras import extras_of
from kfgen.reading.survey import survey_channels
from kfgen.reading.units import evident_unit, is_plausible, parse_units

_log = logging.getLogger(__name__)


def rescale(raw: BaseRaw, factors: dict[str, float]) -> None:
    """Multiply channels, without loading a recording that is still on disk."""
    for name, factor in factors.items():
        index = raw.ch_names.index(name)
        if name in (own := extras_of(raw).own_rates):
            own[name] = own[name][0], own[name][1] * factor
        if raw.preload:
            raw[index, :] = raw.get_data([index]) * factor
        else:
            # MNE applies these gains as it reads, and has no public way to change them.
            raw._cals[index] *= factor
            raw.info["chs"][index]["cal"] *= factor


def voltage_channels(raw: BaseRaw) -> list[str]:
    """Return the channels whose unit matters: those of the brain and of muscles."""
    return with_role(raw, "brain", "external", "muscle") or signal_channels(raw)


def settle_units(raw: BaseRaw, stated: dict[str, float | None], given: float | None) -> None:
    """Apply the user's unit, or the evident one where the file states none.

    `stated` has the µV in each voltage channel's unit. Where that is None, `raw` still holds the
    file's bare numbers.
    """
    brain = with_role(raw, "brain")
    bare = [name for name, unit in stated.items() if unit is None]
    # Resting muscle is too quiet to show its unit, so it follows the EEG where there is any.
    telling = [name for name in stated if name in brain] or list(stated)
    if unknown := [name for name in telling if name in bare]:
        rescale(raw, dict.fromkeys(bare, (given or _assume(raw, unknown)) * 1e-6))
        return
    shared = given or float(np.median([stated[name] or 1 for name in telling]))
    if bare and not given:
        _log.warning(
            "the file states no unit for %s, so the EEG's is used. If that is wrong, so are the "
            "sizes of responses.",
            list_names(bare),
        )
    rescale(raw, dict.fromkeys(bare, shared * 1e-6))
    # --units corrects the EEG's unit. A muscle that is stated in another one keeps its own.
    alike = {stated[name] for name in telling}
    factors = {
        name: given / unit for name, unit in stated.items() if given and unit and unit in alike
    }
    if np.allclose(list(factors.values()), 1):
        return
    typical = survey_channels(raw, telling).typical_uv or 0
    factor = float(np.median(list(factors.values())))
    if is_plausible(typical) and not is_plausible(typical * factor):
        _log.warning("ignoring --units: the file states its unit, and only that one is plausible")
    else:
        _log.warning("--units overrides the file's unit: samples are multiplied by %g", factor)
        rescale(raw, factors)


def _assume(raw: BaseRaw, channels: list[str]) -> float:
    typical = survey_channels(raw, channels).typical_uv
    if typical is None:
        return 1.0  # every channel is stuck, which is the fault to report
    amplitude = typical / 1e6
    unit = evident_unit(amplitude)
    if unit is None:
        raise InputError(
            f"the file does not state its units, and numbers of about {amplitude:.2g} RMS do not "
            "settle them. Give them with --units (V, mV, uV or nV)."
        )
    _log.warning("the file states no units; by their size they are %s. If not, give --units.", unit)
    return parse_units(unit)
