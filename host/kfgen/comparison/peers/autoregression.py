"""Yule-Walker forecasts of many windows at once."""

import numpy as np
from scipy import fft

from kfgen.support import Array


def forecast(rows: Array, order: int, steps: int) -> Array:
    """Fit each row with its own AR model, and append `steps` predicted samples to it."""
    length = rows.shape[1]
    order = min(order, length - 1)
    size = fft.next_fast_len(length + order, real=True)
    spectra = fft.rfft(rows, size)
    covariance = fft.irfft(spectra.real**2 + spectra.imag**2, size)[:, : order + 1]
    # Keeps the equations solvable for a flat window.
    covariance[:, 0] = covariance[:, 0] * (1 + 1e-12) + 1e-30
    lags = np.abs(np.subtract.outer(np.arange(order), np.arange(order)))
    coefficients = np.linalg.solve(covariance[:, lags], covariance[:, :0:-1, None])[..., 0]

    extended = np.pad(rows, ((0, 0), (0, steps)))
    for now in range(length, length + steps):
        extended[:, now] = np.vecdot(coefficients, extended[:, now - order : now])
    return extended
