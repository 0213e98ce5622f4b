"""A few minutes of `tools/soak.py`, from just below each counter's wrap."""

from dataclasses import replace

import numpy as np
import pytest
from tools.soak import drifts, soak, violations

from bench.trackers import noisy_tracker


@pytest.fixture(scope="module")
def short():
    return soak(noisy_tracker(), "sine", epochs=3, epoch_s=200, aged=30)


def test_no_violation_and_no_drift_across_the_wraps(short):
    assert short.problems == ()
    status, story = short.capture.status, short.story
    assert len(short.trials.time_s) > 500
    assert story.stalls >= 2 and len(story.forbidden_s) > 20
    assert short.capture.requests[0].sample < 2**32 < status.samples
    assert short.capture.requests[-1].number < short.capture.requests[0].number
    assert status.missed_samples < 2**31 and status.refused["interval"] < 2**31
    # The swing of the converter's clock shows, and nothing worse.
    assert 1 < np.ptp(short.trials.latency_ms) < 10


def test_the_soak_can_fail(short):
    pulses, trials = short.capture.pulses, short.trials
    stray = replace(
        pulses,
        time_s=np.sort([*pulses.time_s, short.story.forbidden_s[0][0] + 0.001]),
        width_s=np.append(pulses.width_s, 0.002),
    )
    found = violations(short.plan, short.story, replace(short.capture, pulses=stray), trials)
    assert [text.split(" ", 2)[2] for text in found] == [
        "too soon after another",
        "of the wrong width",
        "while unsettled, stalled or disarmed",
    ]
    drifting = replace(trials, latency_ms=trials.latency_ms + trials.time_s / 400)
    assert "the latency of epoch 1" in next(drifts(drifting, short.epoch, 3))
