"""Run the prefilter and the tracker in floating point, as the check on the integers."""

import numpy as np
from scipy import linalg
from scipy.signal import lfilter

from kfgen.fitting.design.model import blocks
from kfgen.fitting.design.prefilter import Prefilter
from kfgen.fitting.design.search import Solution
from kfgen.support import Array

_BLOCK = 2**14


class Loop:
    """x <- F x + L (u - H x): the notches are one such loop and the Kalman filter another."""

    def __init__(self, rotation: Array, decay: Array, gain: Array) -> None:
        transition, self.observation = blocks(rotation, decay)
        self.closed, self.gain = transition - np.outer(gain, self.observation), gain

    def run(self, values: Array, readout: Array) -> Array:
        """The readout of the states just after each value."""
        triangle, basis = linalg.schur(self.closed, output="complex")
        drive = basis.conj().T @ self.gain
        modes = np.zeros((len(drive), len(values) + 1), complex)
        for i in reversed(range(len(drive))):
            inflow = drive[i] * values + triangle[i, i + 1 :] @ modes[i + 1 :, :-1]
            modes[i, 1:] = lfilter([1], [1, -triangle[i, i]], inflow)
        return readout @ basis @ modes[:, 1:]

    def worst_gains(self) -> tuple[float, float]:
        """The most that an input within ±1 can drive any state, and u - H x, to."""
        response, leap = self.gain[:, None], self.closed
        while response.shape[1] < _BLOCK:
            response, leap = np.hstack([response, leap @ response]), leap @ leap
        rows = np.vstack([np.eye(len(leap)), self.observation])
        total = part = np.abs(rows @ response).sum(axis=1)
        while part.max(initial=0) > 1e-4 * total.max():
            response = leap @ response
            part = np.abs(rows @ response).sum(axis=1)
            total = total + part
        return float(total[:-1].max(initial=0)), float(1 + total[-1])


def loops(prefilter: Prefilter, solution: Solution) -> tuple[Loop, Loop]:
    """The notches, and the Kalman filter."""
    rotation, gain = prefilter.resonators()
    model = solution.model
    return Loop(rotation, np.empty(0), gain), Loop(model.rotation, model.decay, solution.gain)


def centre(prefilter: Prefilter, uv: Array) -> Array:
    """The DC blocker, starting from the first sample's level."""
    return lfilter([1], [1, prefilter.leak - 1], np.diff(uv, prepend=uv[0]))


def track(prefilter: Prefilter, solution: Solution, uv: Array) -> Array:
    """The analytic signal, in µV."""
    return track_with_innovation(prefilter, solution, uv)[0]


def track_with_innovation(
    prefilter: Prefilter, solution: Solution, uv: Array
) -> tuple[Array, Array]:
    """The analytic signal, and each sample's departure from its prediction."""
    notches, kalman = loops(prefilter, solution)
    signal = centre(prefilter, uv)
    if prefilter.notch_hz:
        signal[1:] -= notches.run(signal, notches.observation).real[:-1]
    analytic, predicted = kalman.run(signal, np.array([solution.readout, kalman.observation]))
    signal[1:] -= predicted.real[:-1]
    return analytic, signal
