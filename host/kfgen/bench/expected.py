"""The phase error that a tracker's filter makes by design, with no delay anywhere.

A filter is unbiased on the spectrum that it was fitted to, not on every signal in its band. No
lead should cancel that part of a latency: it would be wrong for the person's own rhythm.
"""

import numpy as np

from kfgen.bench.signals import Programme
from kfgen.design.linear import track
from kfgen.design.stored import restored_filter
from kfgen.tracker import Tracker

_RESPONSE_CYCLES = 200


def filter_bias(tracker: Tracker, programme: Programme) -> float:
    """In radians; positive is late. A recording is taken to be like the calibration."""
    if programme.knots is not None:
        return 0.0
    rate_hz = tracker.device.rate_hz
    impulse = np.zeros(round(_RESPONSE_CYCLES * rate_hz / programme.freq_hz))
    impulse[1] = 1  # the DC blocker takes the first sample for the baseline
    response = track(*restored_filter(tracker.filter, rate_hz), impulse)[1:]
    # The estimate's covariance with the rhythm a lead later, from the rhythm's autocovariance.
    lag_s = np.arange(len(response)) / rate_hz + tracker.device.lead_ms / 1000
    decay = np.pi * (2j * programme.freq_hz + programme.bandwidth_hz)
    return -float(np.angle(response @ np.exp(-decay * lag_s)))
