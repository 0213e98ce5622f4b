"""Bootstrap intervals and the mean over a cohort."""

import numpy as np
import pytest

from kfgen.comparison.scores import MethodScore, accuracy_of, pool


def test_intervals_cover_the_truth_when_errors_come_in_runs():
    rng, blocks = np.random.default_rng(0), np.arange(600) // 10
    covered = []
    for seed in range(100):
        errors = np.radians(np.repeat(rng.normal(10, 30, 60), 10))
        intervals = accuracy_of(errors, blocks, seed).interval_95
        truths = {"bias_deg": 10, "csd_deg": 30}
        covered.append([intervals[name][0] < v < intervals[name][1] for name, v in truths.items()])
    assert np.all(np.mean(covered, axis=0) > 0.85)
    assert np.mean(covered) < 0.99


def method(bias_deg, sd_deg):
    errors = np.radians(np.random.default_rng(0).normal(bias_deg, sd_deg, 5000))
    accuracy = accuracy_of(errors, np.arange(5000) // 50, 0)
    return MethodScore(**vars(accuracy), high_amplitude=accuracy, settings=str(bias_deg))


def test_a_bias_near_180_is_averaged_round_the_circle():
    low, high = method(180, 20).interval_95["bias_deg"]
    assert high - low < 3
    mean = pool([method(170, 20), method(-170, 40)], 0)
    assert abs(mean.bias_deg) == pytest.approx(180, abs=1)
    assert mean.csd_deg == pytest.approx(30, abs=1)
    assert mean.interval_95["csd_deg"] == pytest.approx((20, 40), abs=1)
