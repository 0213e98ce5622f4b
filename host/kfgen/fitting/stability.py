"""An exact proof that a quantised loop is stable: no step of it is rounded."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from kfgen.support import Array
from kfgen.tracker import ONE

Rows = Sequence[Sequence[int]]


def closed_loop(resonators: Rows, poles: Rows) -> Array:
    """F - L H in Q31, as Python integers, from the tables' rows."""
    size = 2 * len(resonators) + len(poles)
    transition, gain = np.zeros((size, size), object), np.zeros(size, object)
    observation = np.ones(size, object)
    for index, (cos, sin, gain_x, gain_y, *_) in enumerate(resonators):
        pair = slice(2 * index, 2 * index + 2)
        transition[pair, pair] = [[cos, -sin], [sin, cos]]
        gain[pair], observation[pair] = (gain_x, gain_y), (1, 0)
    for index, (pole, pole_gain, *_) in enumerate(poles, 2 * len(resonators)):
        transition[index, index], gain[index] = pole, pole_gain
    return transition - 4 * np.outer(gain, observation)


def is_stable(resonators: Rows, poles: Rows) -> bool:
    """Whether every mode decays, both while tracking and while coasting."""
    coasting = all(row[0] ** 2 + row[1] ** 2 < ONE**2 for row in resonators)
    coasting &= all(abs(row[0]) < ONE for row in poles)
    return coasting and _roots_inside(_characteristic(closed_loop(resonators, poles)))


def _characteristic(matrix: Array) -> list[Fraction]:
    """det(zI - matrix / ONE), highest power first, by the Faddeev-LeVerrier recursion."""
    identity = np.eye(len(matrix), dtype=int).astype(object)
    coefficients, product = [1], 0 * identity
    for order in range(1, len(matrix) + 1):
        product = matrix @ (product + coefficients[-1] * identity)
        coefficients.append(-product.trace() // order)
    return [Fraction(value, ONE**order) for order, value in enumerate(coefficients)]


def _roots_inside(polynomial: list[Fraction]) -> bool:
    """The Schur-Cohn test."""
    while len(polynomial) > 1:
        reflection = polynomial[-1] / polynomial[0]
        if abs(reflection) >= 1:
            return False
        pairs = zip(polynomial[:-1], polynomial[:0:-1], strict=True)
        polynomial = [value - reflection * mirrored for value, mirrored in pairs]
    return True
