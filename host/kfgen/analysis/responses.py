"""Everything that is computed for one column of responses."""

import logging
from dataclasses import dataclass, field

import numpy as np

from kfgen.analysis.maps import MotorMap, draw_map, find_plane
from kfgen.analysis.meps import MEP_UV, Meps
from kfgen.analysis.modulation import (
    LEAST_PULSES,
    Information,
    Regression,
    mutual_information,
    regress,
)
from kfgen.analysis.paired import Ratio, paired_ratios
from kfgen.errors import InputError
from kfgen.reading import split_unit, unit_in_uv
from kfgen.support import Array

_log = logging.getLogger(__name__)

_SHARE_OF_PEAK = 0.1


@dataclass(frozen=True)
class Pulses:
    """The session's trials, as arrays of equal length."""

    target_deg: Array
    condition: Array
    single: Array
    """Whether the trial is one pulse."""
    counted: Array
    """Whether its response is analysed."""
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
    """Those in the regression, which leaves out paired pulses where there are single ones."""
    trial_values: Array = field(repr=False)
    """One for each trial; NaN for a sham, and where it is missing or rejected."""
    counted: Array = field(repr=False)
    """Which trials have a value that is analysed."""
    paired: dict[str, Ratio]
    """By condition."""
    meps: Meps | None
    """None for a response from a table."""


def relate(
    name: str,
    trial_values: Array,
    pulses: Pulses,
    meps: Meps | None,
    *,
    log: bool,
    threshold: float | None,
    seed: int,
) -> Response:
    given = np.isfinite(trial_values) & pulses.counted
    if not given.any() and meps is None:
        raise InputError(f"{name!r} has no value for any of the real pulses that are analysed.")
    unit_uv = 1.0 if meps else unit_in_uv(split_unit(name)[1])
    maps = _maps(name, np.where(given, trial_values, np.nan), pulses, threshold, unit_uv)
    values, target_deg = trial_values[given], pulses.target_deg[given]
    labels, single = pulses.condition[given], pulses.single[given]
    conditions = {
        str(label): Condition(
            int(np.sum(labels == label)), float(np.median(values[labels == label]))
        )
        for label in dict.fromkeys(labels[np.argsort(target_deg, kind="stable")])
    }
    paired = paired_ratios(values, labels, target_deg, single, seed)
    if single.any():
        values, target_deg = values[single], target_deg[single]
    values, phase = (
        _positive(name, values) if log and given.any() else values,
        np.radians(target_deg),
    )
    regression = regress(phase, values, log=log) if len(values) >= LEAST_PULSES else None
    if regression is None:
        _log.warning(
            "no regression for %r: it takes %d pulses, at two or more phases, with responses that "
            "vary",
            name,
            LEAST_PULSES,
        )
    return Response(
        pulses=int(given.sum()),
        conditions=conditions,
        regression=regression,
        information=mutual_information(phase, values, seed) if regression else None,
        maps=maps,
        log=log,
        target_deg=target_deg,
        values=values,
        trial_values=trial_values,
        counted=given,
        paired=paired,
        meps=meps,
    )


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


def _maps(
    name: str, values: Array, pulses: Pulses, threshold: float | None, unit_uv: float | None
) -> dict[str, MotorMap]:
    if pulses.coil_mm is None or np.isnan(values).all():
        return {}
    placed = np.isfinite(values) & np.isfinite(pulses.coil_mm).all(axis=1)
    if not placed.any():
        raise InputError(f"no pulse has both a coil position and a value of {name!r}.")
    coil_mm, values, labels = pulses.coil_mm[placed], values[placed], pulses.condition[placed]
    if threshold is None:
        threshold = MEP_UV / unit_uv if unit_uv else _SHARE_OF_PEAK * float(np.abs(values).max())
    plane, maps = find_plane(coil_mm), {}
    for label in map(str, np.unique(labels)):
        ours = labels == label
        if drawn := draw_map(coil_mm[ours], values[ours], plane, threshold):
            maps[label] = drawn
        else:
            _log.warning("no map of %r at %s: its coil positions span no area", name, label)
    return maps
