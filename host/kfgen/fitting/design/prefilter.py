"""The DC blocker and the mains notches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgen.fitting.design.model import driven_states
from kfgen.signals import Spectrum
from kfgen.support import Array, Band
from kfgen_codegen.tables import ARRAYS

# Wide enough for a converter's clock to be 1% off.
_NOTCH_WIDTH_HZ = 4.0
# The resonators forget in minutes, so that rounding cannot make a coasting one grow.
_NOTCH_DAMPING_HZ = 0.002
# Any nearer, a notch would be so narrow that it took many seconds to settle.
_NYQUIST_CLEARANCE_HZ = 1.0
_MOST_LEAK = 0.45
_USUAL_LINES = 3
_LINE_RATIO = 8.0


@dataclass(frozen=True, kw_only=True)
class Prefilter:
    rate_hz: float
    dc_corner_hz: float
    notch_hz: tuple[float, ...]
    notch_width_hz: tuple[float, ...]

    @property
    def leak(self) -> float:
        """One minus the DC blocker's pole."""
        return min(float(-np.expm1(-2 * np.pi * self.dc_corner_hz / self.rate_hz)), _MOST_LEAK)

    def resonators(self) -> tuple[Array, Array]:
        """Each notch's complex pole, and the gains of its x and y."""
        rotation = np.exp(
            2 * np.pi * (1j * np.array(self.notch_hz) - _NOTCH_DAMPING_HZ) / self.rate_hz
        )
        gain = rotation * -np.expm1(-2 * np.pi * np.array(self.notch_width_hz) / self.rate_hz)
        return rotation, gain.view(float)

    def response(self, freqs_hz: Array) -> Array:
        z = np.exp(2j * np.pi * freqs_hz / self.rate_hz)
        rotation, gain = self.resonators()
        _, loop = driven_states(rotation, np.empty(0), gain, z)
        return (z - 1) / (z - 1 + self.leak) / (1 + loop)


def mains_lines(
    spectrum: Spectrum, rate_hz: float, band: Band, mains_hz: Sequence[int]
) -> tuple[float, ...]:
    """The lines to notch, each of which costs the core time.

    The mains itself comes first, then the lines that stand out, then the lowest harmonics, which
    grow when an electrode dries. More than three are taken only if they outweigh the rhythm.
    """
    room, top_hz = ARRAYS["notch"][0], rate_hz / 2 - _NYQUIST_CLEARANCE_HZ
    harmonics = sorted(hz * k for hz in mains_hz for k in range(2, _USUAL_LINES + 1))
    others = sorted({hz * k for hz in (50, 60) for k in range(1, 2 * room)})
    power = {hz: _line_power(spectrum, hz) for hz in others if hz > band[1] + _NOTCH_WIDTH_HZ}
    seen = sorted((hz for hz in power if power[hz]), key=lambda hz: -power[hz] / hz**2)
    ranked = [hz for hz in dict.fromkeys([*mains_hz, *seen, *harmonics]) if hz <= top_hz]
    rhythm = np.interp(np.linspace(*band), spectrum.freqs_hz, spectrum.density).max()
    strong = [hz for hz in ranked[_USUAL_LINES:] if power.get(hz, 0) > rhythm]
    return tuple(sorted(map(float, (ranked[:_USUAL_LINES] + strong)[:room])))


def _line_power(spectrum: Spectrum, hz: float) -> float:
    """The density at `hz` where it is well above that on both sides, and otherwise 0."""
    off = (spectrum.freqs_hz - hz) / max(_NOTCH_WIDTH_HZ / 2, 2 * spectrum.freqs_hz[1])
    below, line, above = (spectrum.density[np.abs(off - middle) <= 1] for middle in (-2, 0, 2))
    if not len(above):
        return 0.0
    return float(line.max() * (line.max() > _LINE_RATIO * max(map(np.median, (below, above)))))


def design_prefilter(rate_hz: float, band: Band, lines: Sequence[float], model: str) -> Prefilter:
    clearances = [min(abs(hz - band[0]), abs(hz - band[1]), rate_hz - 2 * hz) for hz in lines]
    return Prefilter(
        rate_hz=rate_hz,
        # `white` has no states for slow background, so the blocker must take more of it.
        dc_corner_hz=band[0] / (2 if model == "white" else 8),
        notch_hz=tuple(lines),
        notch_width_hz=tuple(min(_NOTCH_WIDTH_HZ, clearance / 2) for clearance in clearances),
    )
