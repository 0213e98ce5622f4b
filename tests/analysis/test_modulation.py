"""The statistics: a planted modulation is recovered, and none is found where there is none."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import normalized_mutual_info_score

from kfgen.analysis import modulation
from kfgen.analysis.modulation import mutual_information, regress
from kfgen.analysis.verification import rayleigh_p
from kfgen.signals.circular import score_errors, wrap

DESIGNS = {
    "random": lambda rng, n: rng.uniform(0, 2 * np.pi, n),
    "sweep": lambda rng, n: np.radians(20 * (np.arange(n) % 18)),
    "peak and trough": lambda rng, n: np.pi * (np.arange(n) % 2),
    "lopsided": lambda rng, n: rng.vonmises(1, 1.5, n),
}


@pytest.mark.parametrize("design", ["random", "sweep", "lopsided"])
@pytest.mark.parametrize("preferred_deg", [0, 100, 180, 305])
def test_a_planted_modulation_is_recovered(design, preferred_deg):
    rng = np.random.default_rng(preferred_deg)
    phase = DESIGNS[design](rng, 1000)
    swing = np.arctanh(0.3) * np.cos(phase - np.radians(preferred_deg))
    fit = regress(phase, 800 * np.exp(swing + rng.normal(0, 0.4, 1000)), log=True)
    assert fit.depth == pytest.approx(0.3, abs=0.06)
    assert abs(wrap(np.radians(fit.preferred_deg - preferred_deg))) < np.radians(12)
    assert fit.p < 1e-15


def test_depth_means_the_same_without_the_logarithm():
    phase = DESIGNS["sweep"](None, 36)
    fit = regress(phase, 5 * (1 + 0.3 * np.sin(phase)), log=False)
    assert (fit.depth, fit.preferred_deg, fit.r) == pytest.approx((0.3, 90, 1))


def test_two_phases_give_a_t_test_and_no_preferred_phase():
    phase = DESIGNS["peak and trough"](None, 60)
    values = np.random.default_rng(0).normal(10 - 0.3 * np.cos(phase))
    fit = regress(phase, values, log=False)
    assert fit.p == pytest.approx(stats.ttest_ind(values[::2], values[1::2]).pvalue)
    assert fit.preferred_deg is None


def test_one_phase_gives_no_regression():
    assert regress(np.full(50, np.pi), np.arange(1.0, 51), log=True) is None


def assert_uniform(p_values):
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    assert stats.binomtest(int(np.sum(np.less(p_values, 0.05))), len(p_values), 0.05).pvalue > 0.01


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("spread", ["lognormal", "exponential"])
def test_regression_p_is_uniform_without_modulation(design, spread):
    rng = np.random.default_rng(1)
    draw = getattr(rng, spread)
    assert_uniform(
        [regress(DESIGNS[design](rng, 100), draw(size=100), log=True).p for _ in range(1000)]
    )


def test_information_p_is_uniform_without_modulation(monkeypatch):
    monkeypatch.setattr(modulation, "_SHUFFLES", 199)
    rng = np.random.default_rng(2)
    trials = [(rng.uniform(0, 2 * np.pi, 100), rng.lognormal(size=100), n) for n in range(300)]
    assert_uniform([mutual_information(*trial).p for trial in trials])


def test_rayleigh_p_is_uniform_for_random_markers():
    errors = np.random.default_rng(3).uniform(-np.pi, np.pi, (1000, 20))
    assert_uniform([rayleigh_p(score_errors(row)) for row in errors])


def test_information_sees_what_a_cosine_cannot():
    rng = np.random.default_rng(4)
    phase = rng.uniform(0, 2 * np.pi, 320)
    values = np.cos(2 * phase) + rng.normal(0, 0.5, 320)
    found = mutual_information(phase, values, seed=0)
    sectors, octiles = (np.degrees(phase) + 22.5) % 360 // 45, values.argsort().argsort() // 40
    expected = normalized_mutual_info_score(sectors, octiles, average_method="geometric")
    assert found.nmi == pytest.approx(expected)
    assert found.p < 0.001 < regress(phase, values, log=False).p
