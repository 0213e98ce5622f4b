"""Between a design's arrays and the plain numbers that `tracker.json` keeps."""

from typing import Any

import numpy as np

from kfgen.fitting.design.model import Model
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.search import Solution
from kfgen.tracker import Filter

_VECTORS = ("freq_hz", "bandwidth_hz", "variance", "corner_hz", "term_variance")
_SCALARS = ("exponent", "noise_density")


def stored_filter(prefilter: Prefilter, solution: Solution) -> Filter:
    model: dict[str, Any] = {name: getattr(solution.model, name).item() for name in _SCALARS}
    model |= {name: tuple(getattr(solution.model, name).tolist()) for name in _VECTORS}
    return Filter(
        dc_corner_hz=prefilter.dc_corner_hz,
        notch_hz=prefilter.notch_hz,
        notch_width_hz=prefilter.notch_width_hz,
        **model,
        gain=tuple(solution.gain.tolist()),
        readout_re=tuple(solution.readout.real.tolist()),
        readout_im=tuple(solution.readout.imag.tolist()),
    )


def restored_filter(stored: Filter, rate_hz: float) -> tuple[Prefilter, Solution]:
    prefilter = Prefilter(
        rate_hz=rate_hz,
        dc_corner_hz=stored.dc_corner_hz,
        notch_hz=stored.notch_hz,
        notch_width_hz=stored.notch_width_hz,
    )
    arrays = {name: np.atleast_1d(getattr(stored, name)) for name in (*_VECTORS, *_SCALARS)}
    readout = np.array(stored.readout_re) + 1j * np.array(stored.readout_im)
    return prefilter, Solution(Model(rate_hz=rate_hz, **arrays), np.array(stored.gain), readout)
