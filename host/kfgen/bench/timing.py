"""From the truth round each edge to its phase error and its latency."""

import numpy as np

from kfgen.arrays import Array
from kfgen.circular import wrap


def phase_errors(truth: Array, target: Array) -> Array:
    """The true phase at each edge minus its target, in radians: positive is late."""
    return wrap(np.angle(truth[:, truth.shape[1] // 2]) - target)


def latencies_s(truth: Array, trace_s: Array, target: Array, freq_hz: float) -> Array:
    """The time of each edge minus that of the nearest moment at which the truth had its target."""
    errors, middle = phase_errors(truth, target), len(trace_s) // 2
    # Of the crossings a turn apart, take the one nearest to the typical pulse's. Otherwise a long
    # delay would make its latest pulses count as early.
    bias = np.angle(np.exp(1j * errors).sum())
    errors = bias + wrap(errors - bias)
    phase = np.unwrap(np.angle(truth))
    past = phase - phase[:, [middle]] + errors[:, None]

    before, after = past[:, :-1], past[:, 1:]
    crosses = (before <= 0) != (after <= 0)
    share = np.divide(before, before - after, out=np.full(before.shape, np.inf), where=crosses)
    times_s = trace_s[:-1] + share * np.diff(trace_s)
    nearest_s = times_s[np.arange(len(times_s)), np.abs(times_s).argmin(axis=1)]
    # A rhythm that slips may not reach the target within a cycle. Its frequency then stands in.
    return np.where(np.isfinite(nearest_s), -nearest_s, errors / (2 * np.pi * freq_hz))
