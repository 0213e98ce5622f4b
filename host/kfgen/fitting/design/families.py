"""The three models as genes. The band and its power set every range, so none needs a guess."""

from dataclasses import dataclass

import numpy as np

from kfgen.fitting.design.model import Model, power_law_terms
from kfgen.fitting.design.problem import Problem
from kfgen.support import Array

Range = tuple[float, float]

_LOG_BANDWIDTH = (-1.3, 0.5)
_LOG_POWER = (-3.0, 1.5)
_LOG_DENSITY = (-4.0, 1.5)
# A sum of first-order terms cannot fall faster than 1/f².
_EXPONENT = (0.0, 1.95)


@dataclass(frozen=True)
class Family:
    places: tuple[Range, ...]
    """Where each oscillator may lie: 0 is the band's lower edge and 1 its upper."""
    corners: tuple[float, ...]
    """Of the background's terms, over the band's centre."""
    all_states: bool = False
    """Whether the readout uses every state."""

    @property
    def bounds(self) -> list[Range]:
        count = len(self.places)
        background = [_EXPONENT, _LOG_DENSITY] if self.corners else []
        return [
            *self.places,
            *[_LOG_BANDWIDTH] * count,
            *[_LOG_POWER] * count,
            _LOG_DENSITY,
            *background,
        ]

    def model(self, genes: Array, problem: Problem) -> Model:
        """Decode genes of shape (..., len(bounds))."""
        (low, high), count = problem.band, len(self.places)
        place, bandwidth, power, noise, exponent, density = np.split(
            genes, np.cumsum([count, count, count, 1, 1]), axis=-1
        )
        centre, width = (low + high) / 2, high - low
        corner_hz = np.tile(centre * np.array(self.corners), (*genes.shape[:-1], 1))
        return Model(
            rate_hz=problem.rate_hz,
            freq_hz=np.clip(low + place * width, low / 4, 0.48 * problem.rate_hz),
            bandwidth_hz=width * 10**bandwidth,
            variance=problem.band_density * width * 10**power,
            corner_hz=corner_hz,
            term_variance=(
                power_law_terms(corner_hz, exponent, problem.band_density * 10**density, centre)
                if self.corners
                else corner_hz
            ),
            exponent=exponent if self.corners else np.zeros_like(noise),
            noise_density=problem.floor + problem.band_density * 10**noise,
        )


FAMILIES = {
    "bank": Family(((0.0, 1.0), (-0.6, 0.6), (0.4, 1.6)), (0.12, 1.2), all_states=True),
    "pink": Family(((0.0, 1.0),), (0.03, 0.12, 0.48, 1.92, 7.68)),
    "white": Family(((0.0, 1.0),), ()),
}
