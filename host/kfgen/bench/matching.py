"""Pair the pulses that the tracker asked for with the edges that the phantom saw.

The two clocks have an unknown offset and rate, so only the pattern of the intervals can do it.
"""

import numpy as np

from kfgen.support import Array

_FIRST = 8
"""One of this many requests, from the first, must have one of this many edges."""
_TRIAL = 60
_RATE_PAIRS = 20


def match(requests_s: Array, edges_s: Array, tolerance_s: float) -> Array:
    """For each request the index of its edge, or -1. Both are in order of time."""
    if not len(requests_s) or not len(edges_s):
        return np.full(len(requests_s), -1)
    offsets = np.subtract.outer(edges_s[:_FIRST], requests_s[:_FIRST]).ravel()
    best = min(offsets, key=lambda at: _follow(requests_s[:_TRIAL], edges_s, at, tolerance_s)[1])
    return _follow(requests_s, edges_s, best, tolerance_s)[0]


def _follow(
    requests_s: Array, edges_s: Array, offset_s: float, tolerance_s: float
) -> tuple[Array, float]:
    """The pairing from a first offset, and the sum of its misses in seconds."""
    found, cost, free = np.full(len(requests_s), -1), 0.0, 0
    pairs: list[tuple[float, float]] = []
    for index, request_s in enumerate(requests_s.tolist()):
        due_s = request_s + offset_s
        if pairs:
            (old_request, old_edge), (request, edge) = (
                pairs[-min(len(pairs), _RATE_PAIRS)],
                pairs[-1],
            )
            # With few pairs, an edge's own jitter would spoil the rate.
            rate = (edge - old_edge) / (request - old_request) if len(pairs) > _FIRST else 1
            due_s = edge + rate * (request_s - request)
        after = int(edges_s.searchsorted(due_s))
        near = range(max(after - 1, free), min(max(after, free) + 1, len(edges_s)))
        miss_s, nearest = min(((abs(edges_s[i] - due_s), i) for i in near), default=(np.inf, -1))
        cost += min(miss_s, tolerance_s)
        if miss_s < tolerance_s:
            found[index], free = nearest, nearest + 1
            pairs.append((request_s, float(edges_s[nearest])))
    return found, cost
