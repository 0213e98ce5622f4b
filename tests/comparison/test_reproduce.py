"""The papers' experiments, at a small size."""

import numpy as np
import pytest
from scipy import signal
from tools.reproduce import gordon, harpull, known_source, mansouri, recordings
from tools.reproduce.__main__ import render

from kfgen import InputError


@pytest.fixture(scope="module")
def table():
    return harpull.run(9.0, runs=2)


@pytest.fixture(scope="module")
def noise():
    return mansouri.against_noise([-20, 10])


def test_harpulls_noise_has_the_stated_slope_and_strength():
    uv, rhythm = harpull.simulate(400, 0.3, seed=0)
    noise = uv - rhythm.real
    freqs, density = signal.welch(noise, harpull.SFREQ, nperseg=500)
    inside = (freqs >= 2) & (freqs <= 30)
    slope = np.polyfit(np.log(freqs[inside]), np.log(density[inside]), 1)[0]
    assert slope == pytest.approx(-1.5, abs=0.1)
    assert rhythm.real.var() / noise.var() == pytest.approx(0.3)


def test_pink_lies_between_the_limit_and_phastimate(table):
    spread = {name: runs[:, 1].mean() for name, runs in table.items()}
    assert harpull.limit_deg(9.0) < spread["pink likelihood"] < spread["phastimate"]


def test_noise_lowers_the_forecasters_plv(noise):
    for method in ("fft", "ar"):
        assert noise[method][0] < 0.6 < 0.85 < noise[method][1]


def test_a_missing_recording_says_how_to_fetch_it(tmp_path):
    with pytest.raises(InputError, match=r"load_data\(22, 4"):
        recordings.load(tmp_path, "S022R04")


def test_the_page_is_filled_from_the_results(data, table, noise):
    alpha = mansouri.by_band(data, mansouri.ALPHA, ["S001R02"], ["POz", "C3"])
    assert np.all(alpha["fft lagging"].plv > alpha["fft zero-phase"].plv)
    mu = gordon.run(data, gordon.MU, ["S001R01", "S007R04"])
    assert mu.measures["ind"][:, 0].min() > 3
    limits = dict.fromkeys([0.3**2, 1.0, 9.0], 12.34)
    page = render(
        {
            "theta": mu,
            "mu": mu,
            "bands": {mansouri.ALPHA: alpha},
            "noise": noise,
            "heads": known_source.run([0, 1]),
            "table": dict.fromkeys(limits, table),
            "limit": limits,
            "limit_by_power": 13.2,
            "floored": limits,
        }
    )
    assert f"a PLV of {alpha['fft lagging'].plv.mean():.2f} for alpha" in page
    assert f"| ind | {mu.measures['ind'][:, 0].mean():.1f} ±" in page
    assert " nan" not in page
