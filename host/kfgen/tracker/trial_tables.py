"""Turn a protocol's conditions into the tables' trials and patterns."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from kfgen.errors import InputError
from kfgen.tracker.conditions import Pulse
from kfgen.tracker.fixed_point import fixed
from kfgen.tracker.protocol import Protocol
from kfgen.tracker.sections import Levels, Scaling
from kfgen_codegen.tables import TICKS_PER_S
from kfgen_codegen.trials import HOLD_LEVELS, TrialTables

Window = tuple[float, float]

_LARGEST_AMPLITUDE = 2**29 - 1
_MEDIAN_MEMORY_S = 120.0
"""Long against the rhythm's own waxing and waning, which the windows are there to tell apart."""


def _needs_rows(protocol: Protocol) -> bool:
    """Whether the schedule is more than format 1 can express."""
    timing = protocol.jitter_s, protocol.timeout_s, protocol.blocks, protocol.rest_s
    return bool(protocol.condition) or any(timing)


def _pattern(pulses: tuple[Pulse, ...]) -> list[tuple[int, int]]:
    return [(round(pulse.at_ms * TICKS_PER_S / 1000), pulse.output - 1) for pulse in pulses]


def guard_limits(protocol: Protocol, rate_hz: float) -> dict[str, int]:
    """The most pulses in a trial, and the shortest gap in ticks on any one output."""
    gaps = [round(1 / (protocol.burst_rate_hz if protocol.burst > 1 else 1) * TICKS_PER_S)]
    for condition in protocol.condition:
        edges = sorted((output, at) for at, output in _pattern(condition.pulses))
        gaps += [b[1] - a[1] for a, b in pairwise(edges) if a[0] == b[0]]
    fastest_hz = TICKS_PER_S / min(gaps)
    # An output has one edge a sample at most, also when the converter's clock is 5% slow.
    if fastest_hz > 0.95 * rate_hz:
        raise InputError(
            f"bursts at {fastest_hz:g} Hz on one output need a device rate above "
            f"{fastest_hz / 0.95:.0f} Hz, and it is {rate_hz:g} Hz. Raise --rate."
        )
    longest = max(protocol.burst, *(len(condition.pulses) for condition in protocol.conditions))
    return {"burst": longest, "gap": min(gaps)}


def _units(uv: float, scaling: Scaling) -> int:
    return math.ceil(min(uv / scaling.uv_per_output, _LARGEST_AMPLITUDE))


def window_units(
    quantiles: Window | None, uv: Window | None, levels: Levels, scaling: Scaling
) -> tuple[int, int]:
    """The edges of an amplitude window as of the calibration, or zeros where there is none."""
    low, high = uv or (0, 0)
    if quantiles:
        low, high = np.interp(quantiles, np.linspace(0, 1, 101), [0, *levels.amplitude_uv[1:]])
        high = math.inf if quantiles[1] == 1 else high
    return _units(low, scaling), _units(high, scaling)


def running_median(levels: Levels, scaling: Scaling, rate_hz: float) -> dict[str, Any]:
    """The fields that make windows follow the amplitude's median."""
    return {
        "median": _units(levels.amplitude_uv[50], scaling),
        "median_gain": fixed(1 / (_MEDIAN_MEMORY_S * rate_hz), 32),
    }


def trial_tables(
    protocol: Protocol, rate_hz: float, levels: Levels, scaling: Scaling
) -> TrialTables:
    def samples(seconds: float) -> int:
        return math.ceil(seconds * rate_hz - 1e-9)

    rows: list[tuple[int, ...]] = []
    pulses: list[tuple[int, int]] = []
    starts: dict[tuple[Pulse, ...], int] = {}
    for condition in protocol.conditions if _needs_rows(protocol) else ():
        if condition.pulses not in starts:
            starts[condition.pulses] = len(pulses)
            pulses += _pattern(condition.pulses)
        window = window_units(
            condition.amplitude_quantiles, condition.amplitude_uv, levels, scaling
        )
        pattern = starts[condition.pulses], len(condition.pulses)
        rows.append((condition.marker, condition.repeats, *pattern, *window))
    running = any(condition.amplitude_quantiles for condition in protocol.condition)
    sham_s = protocol.tacs_sham_s
    return TrialTables(
        hold=HOLD_LEVELS.index(protocol.hold),
        tacs_sham=0 if sham_s is None else samples(protocol.tacs_ramp_s + sham_s),
        jitter=samples(protocol.jitter_s),
        timeout=samples(protocol.timeout_s),
        blocks=protocol.blocks,
        rest=samples(protocol.rest_s),
        **(running_median(levels, scaling, rate_hz) if running else {}),
        trial=tuple(rows),
        pulse=tuple(pulses),
    )
