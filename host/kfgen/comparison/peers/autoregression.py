"""Autoregressive forecasts of many windows at once."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from kfgen.support import Array

# Keeps the equations solvable for a flat window.
_TINY = 1e-30


def yule_walker(rows: Array, order: int) -> Array:
    """Each row's weights on its last `order` samples, oldest first."""
    size = fft.next_fast_len(rows.shape[1] + order, real=True)
    spectra = fft.rfft(rows, size)
    covariance = fft.irfft(spectra.real**2 + spectra.imag**2, size)[:, : order + 1]
    covariance[:, 0] = covariance[:, 0] * (1 + 1e-12) + _TINY
    lags = np.abs(np.subtract.outer(np.arange(order), np.arange(order)))
    return np.linalg.solve(covariance[:, lags], covariance[:, :0:-1, None])[..., 0]


def burg(rows: Array, order: int) -> Array:
    """The same by Burg's method, which assumes nothing about the samples outside the window."""
    forward, backward, weights = rows, rows, np.empty((len(rows), 0))
    for _ in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward) + _TINY
        reflection = (2 * np.vecdot(forward, backward) / energy)[:, None]
        forward, backward = forward - reflection * backward, backward - reflection * forward
        weights = np.hstack([reflection, weights - reflection * weights[:, ::-1]])
    return weights


def forecast(
    rows: Array, order: int, steps: int, method: Callable[[Array, int], Array] = yule_walker
) -> Array:
    """Fit each row with its own AR model, and append `steps` predicted samples to it."""
    length = rows.shape[1]
    order = min(order, length - 1)
    weights, extended = method(rows, order), np.pad(rows, ((0, 0), (0, steps)))
    for now in range(length, length + steps):
        extended[:, now] = np.vecdot(weights, extended[:, now - order : now])
    return extended
