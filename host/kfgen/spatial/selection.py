"""Fit a filter into a board's channel count."""

import numpy as np

from kfgen.support import Array


def keep_channels(weights: Array, covariance: Array, count: int) -> Array:
    """Return weights on at most `count` channels whose output stays close to the original's.

    Backward elimination: drop the channel that the others can best stand in for, and move its
    weight onto them by least squares. Forward selection would miss the channels that carry no
    rhythm and only cancel noise.
    """
    ridge = 1e-4 * np.mean(np.diag(covariance)) * np.eye(len(weights))
    precision = np.linalg.inv(covariance + ridge)
    kept = np.ones(len(weights), bool)
    for _ in range(len(weights) - count):
        candidates = np.flatnonzero(kept)
        drop = candidates[np.argmin(weights[kept] ** 2 / np.diag(precision)[kept])]
        stand_in = precision[drop] / precision[drop, drop]
        weights = weights - weights[drop] * stand_in
        precision = precision - np.outer(precision[drop], stand_in)
        kept[drop] = False
    return np.where(kept, weights, 0.0)
