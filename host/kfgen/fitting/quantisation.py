"""Choose the Q formats, and round the filter's coefficients."""

from typing import Any

import numpy as np

from kfgen.errors import KfgenError
from kfgen.fitting.design.linear import loops
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.search import Solution
from kfgen.fitting.stability import closed_loop, is_stable
from kfgen.support import Array
from kfgen.tracker import ONE, Scaling, fixed
from kfgen_codegen.sections import Rows

_HEADROOM = 16
_LEAST_RANGE_UV = 2000.0
"""For a filter of unit norm: above any blink, so that only a fault saturates."""
_LARGEST_DRIVE = 2**29
_LARGEST_GAIN = 2
# Rounding must not carry a sum of magnitudes over its bound.
_MARGIN = 0.999
# `kf_input.h` returns the weighted sum with seven fractional bits.
_SUM_UNITS = 128


def quantise_filter(
    prefilter: Prefilter, solution: Solution, weights: Array, uv_per_count: float, peak_uv: float
) -> tuple[dict[str, Any], Scaling]:
    """Return the fields of `Tables` that make up the filter, and their units."""
    notches, kalman = loops(prefilter, solution)
    readout = solution.readout
    output_per_state = 0.5 * _MARGIN / max(np.abs(readout.real).sum(), np.abs(readout.imag).sum())
    oscillator, pole = _kalman_rows(solution, readout * output_per_state)
    notch = _rows(_resonator_columns(*prefilter.resonators()))
    if np.abs(solution.gain).max() > _LARGEST_GAIN or not (
        is_stable(oscillator, pole) and is_stable(notch, ())
    ):
        raise KfgenError(
            "the filter is not stable once rounded to 32 bits, so nothing was written. Try a "
            "lower --rate, a wider --band or another --seed."
        )

    notch_state, signal = notches.worst_gains()
    state, innovation = kalman.worst_gains()
    # A state has two more bits than the signals that drive it.
    worst = max(signal * innovation, signal * state / 4, notch_state / 4)
    input_limit = int(0.98 * _LARGEST_DRIVE / worst)
    range_uv = max(_HEADROOM * peak_uv, _LEAST_RANGE_UV * float(np.linalg.norm(weights)))
    uv_per_state = range_uv / input_limit

    # The weights take up whatever part of the scale is not a power of two.
    wanted = weights * uv_per_count / _SUM_UNITS / uv_per_state
    input_shift = max(0, int(np.ceil(np.log2(np.abs(wanted).sum() / _MARGIN))))
    fields = {
        "input_shift": input_shift,
        "input_limit": input_limit,
        "dc_leak": fixed(prefilter.leak, 32),
        "notches": len(notch),
        "oscillators": len(oscillator),
        "poles": len(pole),
        "notch": notch,
        "oscillator": oscillator,
        "pole": pole,
        "weight": tuple(fixed(wanted, 31 - input_shift)),
    }
    poles = np.linalg.eigvals(closed_loop(oscillator, pole).astype(float) / ONE)
    return fields, Scaling(
        uv_per_state=uv_per_state,
        uv_per_output=float(uv_per_state / output_per_state),
        range_uv=range_uv,
        peak_uv=peak_uv,
        pole_radius=float(np.abs(poles).max()),
    )


def _rows(columns: list[list[int]]) -> Rows:
    return tuple(zip(*columns, strict=True))


def _resonator_columns(rotation: Array, gain: Array) -> list[list[int]]:
    return [
        *(fixed(part, 31) for part in (rotation.real, rotation.imag)),
        *(fixed(part, 29) for part in (gain[::2], gain[1::2])),
    ]


def _kalman_rows(solution: Solution, readout: Array) -> tuple[Rows, Rows]:
    model, pairs = solution.model, 2 * len(solution.model.freq_hz)
    x, y, terms = readout[:pairs:2], readout[1:pairs:2], readout[pairs:]
    oscillators = _resonator_columns(model.rotation, solution.gain[:pairs])
    oscillators += [fixed(part, 32) for part in (x.real, y.real, x.imag, y.imag)]
    poles = [fixed(model.decay, 31), fixed(solution.gain[pairs:], 29)]
    poles += [fixed(part, 32) for part in (terms.real, terms.imag)]
    return _rows(oscillators), _rows(poles)
