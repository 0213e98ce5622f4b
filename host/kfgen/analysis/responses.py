"""Everything that is computed for one column of responses."""

import logging
from dataclasses import dataclass, field

import numpy as np

from kfgen.analysis.maps import MotorMap, draw_map, find_plane
from kfgen.analysis.modulation import (
    LEAST_PULSES,
    Information,
    Regression,
    mutual_information,
    regress,
)
from kfgen.errors import InputError
from kfgen.reading import split_unit, unit_in_uv
from kfgen.support import Array

_log = logging.getLogger(__name__)

_MEP_UV = 50.0
"""The usual criterion for a motor evoked potential."""
_SHARE_OF_PEAK = 0.1


@dataclass(frozen=True)
class Pulses:
    """The pulses that count, as arrays of equal length."""

    target_deg: Array
    condition: Array
    coil_mm: Array | None


@dataclass(frozen=True)
class Condition:
    pulses: int
    median: float


@dataclass(frozen=True)
class Response:
    """One muscle, or one other measure."""

    pulses: int
    conditions: dict[str, Condition]
    regression: Regression | None
    """None, as is `information`, where the pulses are too few or all at one phase."""
    information: Information | None
    maps: dict[str, MotorMap]
    """By condition; empty without coil positions."""
    log: bool
    target_deg: Array = field(repr=False)
    values: Array = field(repr=False)


def relate(
    name: str, values: Array, pulses: Pulses, *, log: bool, threshold: float | None, seed: int
) -> Response:
    given = np.isfinite(values)
    if not given.any():
        raise InputError(f"{name!r} has no value for any of the real pulses that are analysed.")
    maps = _maps(name, values, pulses, threshold)
    values, target_deg, labels = values[given], pulses.target_deg[given], pulses.condition[given]
    conditions = {
        str(label): Condition(
            int(np.sum(labels == label)), float(np.median(values[labels == label]))
        )
        for label in dict.fromkeys(labels[np.argsort(target_deg)])
    }
    values, phase = _positive(name, values) if log else values, np.radians(target_deg)
    regression = regress(phase, values, log=log) if len(values) >= LEAST_PULSES else None
    if regression is None:
        _log.warning(
            "no regression for %r: it takes %d pulses, at two or more phases, with responses that "
            "vary",
            name,
            LEAST_PULSES,
        )
    information = mutual_information(phase, values, seed) if regression else None
    return Response(len(values), conditions, regression, information, maps, log, target_deg, values)


def _positive(name: str, values: Array) -> Array:
    if values.min() < 0 or values.max() == 0:
        raise InputError(
            f"{name!r} has values of {values.min():g}, which have no logarithm. Give peak-to-peak "
            "amplitudes, or --linear to analyse the values as they are."
        )
    floor = values[values > 0].min() / 2
    if zeros := np.sum(values == 0):
        _log.warning(
            "%d zeros of %r count as %.3g in the regression's logarithm", zeros, name, floor
        )
    return np.maximum(values, floor)


def _maps(name: str, values: Array, pulses: Pulses, threshold: float | None) -> dict[str, MotorMap]:
    if pulses.coil_mm is None:
        return {}
    placed = np.isfinite(values) & np.isfinite(pulses.coil_mm).all(axis=1)
    if not placed.any():
        raise InputError(f"no pulse has both a coil position and a value of {name!r}.")
    coil_mm, values, labels = pulses.coil_mm[placed], values[placed], pulses.condition[placed]
    if threshold is None:
        unit_uv = unit_in_uv(split_unit(name)[1])
        threshold = _MEP_UV / unit_uv if unit_uv else _SHARE_OF_PEAK * float(np.abs(values).max())
    plane, maps = find_plane(coil_mm), {}
    for label in map(str, np.unique(labels)):
        ours = labels == label
        if drawn := draw_map(coil_mm[ours], values[ours], plane, threshold):
            maps[label] = drawn
        else:
            _log.warning("no map of %r at %s: its coil positions span no area", name, label)
    return maps
