"""Turn a protocol's muscle gate and second rhythm into the tables' `state`."""

import math
from typing import TYPE_CHECKING, Any

from kfgen.errors import InputError
from kfgen.tracker.conditions import Condition
from kfgen.tracker.fixed_point import fixed
from kfgen.tracker.protocol import Protocol
from kfgen.tracker.quality_tables import quality_tables
from kfgen.tracker.sections import Device
from kfgen.tracker.trial_tables import running_median, window_units
from kfgen.tracker.wiring import Wiring
from kfgen_codegen.state import AIM_DIFFERENCE, AIM_NONE, AIM_PHASE, StateTables

if TYPE_CHECKING:
    from kfgen.tracker.tracker import Tracker

_PHASE_BITS = 28
_MUSCLE_UNITS, _LARGEST_RANGE = 16, 2**29
_MUSCLE_BLOCKS = 4
_MUSCLE_CORNER_HZ = 10.0
_QUANTILES_FOR_A_PHASE = (0.25, 1.0)
"""A rhythm's phase is mostly noise in the weakest quarter of the time."""
_FILTER_FIELDS = (
    *("input_shift", "input_limit", "dc_leak", "settle", "notches", "oscillators", "poles"),
    *("notch", "oscillator", "pole"),
)


def state_tables(
    protocol: Protocol, wiring: Wiring, device: Device, second: "Tracker | None"
) -> StateTables:
    """`second` is None where no condition asks for the second rhythm."""
    fields = _muscles(protocol, wiring, device) if wiring.muscles else {}
    fields |= _second(protocol, wiring, device, second) if second else {}
    return StateTables(used=1, eeg_channels=wiring.eeg, **fields) if fields else StateTables()


def _muscles(protocol: Protocol, wiring: Wiring, device: Device) -> dict[str, Any]:
    def units(uv: float) -> int:
        return min(round(_MUSCLE_UNITS * uv / device.uv_per_count), _LARGEST_RANGE)

    window = protocol.muscle_window_ms / 1000 * device.rate_hz
    return {
        "muscles": len(wiring.muscles),
        "muscle": wiring.muscles,
        "muscle_low": units(protocol.muscle_min_uv),
        "muscle_high": units(protocol.muscle_max_uv),
        "muscle_block": math.ceil(window / _MUSCLE_BLOCKS - 1e-9),
        "muscle_leak": fixed(-math.expm1(-2 * math.pi * _MUSCLE_CORNER_HZ / device.rate_hz), 32),
    }


def _second(
    protocol: Protocol, wiring: Wiring, device: Device, second: "Tracker"
) -> dict[str, Any]:
    levels, scaling, rate_hz = second.levels, second.scaling, device.rate_hz
    inputs = [wiring.channels.index(name) for name in second.spatial.channels]
    fields = {name: getattr(second.tables, name) for name in _FILTER_FIELDS}
    if not any(condition.second_amplitude_uv for condition in protocol.condition):
        fields |= running_median(levels, scaling, rate_hz)
    return fields | {
        "second_channels": len(inputs),
        "weight": tuple(zip(inputs, second.tables.weight, strict=True)),
        "quality": (tuple(quality_tables(protocol, levels, scaling, rate_hz).words()),),
        "tolerance": fixed(protocol.second_tolerance_deg / 360, _PHASE_BITS),
        "condition": tuple(_row(condition, second, rate_hz) for condition in protocol.condition),
    }


def _row(condition: Condition, second: "Tracker", rate_hz: float) -> tuple[int, ...]:
    aim, turns = AIM_NONE, 0.0
    if condition.phase_difference_deg is not None:
        aim, turns = AIM_DIFFERENCE, condition.phase_difference_deg / 360
    elif condition.second_phase_deg is not None:
        # The gate is read at the sample before the pattern's first edge.
        early_s = 0.5 / rate_hz - min((pulse.at_ms for pulse in condition.pulses), default=0) / 1000
        aim, turns = AIM_PHASE, condition.second_phase_deg / 360 - early_s * second.levels.rhythm_hz
    quantiles, uv = condition.second_amplitude_quantiles, condition.second_amplitude_uv
    if aim and not uv:
        quantiles = quantiles or _QUANTILES_FOR_A_PHASE
    window = window_units(quantiles, uv, second.levels, second.scaling)
    return aim, round(turns * 2**_PHASE_BITS) % 2**_PHASE_BITS, *window


def second_options(protocol: Protocol) -> dict[str, Any]:
    """The settings that choose the second rhythm's signal and band, which only a fit can change."""
    chosen = {name for name, _ in protocol if name.startswith("second_")}
    return protocol.model_dump(
        mode="json", include=chosen - {"second_tolerance_deg"}, exclude_none=True
    )


def second_in_use(
    protocol: Protocol, band_hz: tuple[float, float], second: "Tracker | None"
) -> "Tracker | None":
    """The fitted second rhythm where a condition asks for it. Refuses one that does not suit."""
    asking = [condition for condition in protocol.condition if condition.asks_second]
    if not second:
        if asking:
            raise InputError(
                "this protocol waits for a second rhythm, and the tracker was fitted without one. "
                "Run `kfgen fit` with this protocol."
            )
        return None
    wanted, fitted = second_options(protocol), second_options(second.protocol)
    if wanted and wanted != fitted:
        listed = ", ".join(f"{name} = {value}" for name, value in fitted.items())
        raise InputError(
            f"the second rhythm was fitted with {listed}, and only a fit can change that. Give "
            "the same settings, or run `kfgen fit` again."
        )
    low, high = second.settings.band_hz
    for condition in asking if low >= band_hz[1] or high <= band_hz[0] else ():
        if condition.phase_difference_deg is not None:
            raise InputError(
                f"condition {condition.name!r}: rhythms at {band_hz[0]:g}-{band_hz[1]:g} Hz and "
                f"{low:g}-{high:g} Hz keep no difference of phase. Use second_phase_deg instead."
            )
    return second if asking else None
