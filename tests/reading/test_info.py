"""`kfgen info`."""

import json
import shlex

import numpy as np
import pytest

from kfgen.reading import blocks
from kfgen.signals.synthetic import demo_recording
from reading.samples import NAMES, SFREQ, as_text, make_raw, make_uv, save


@pytest.fixture
def info(cli, tmp_path):
    def run(raw):
        code, out, _ = cli("info", save(raw, tmp_path / "rec_raw.fif"), "--json")
        assert code == 0
        return json.loads(out)

    return run


def test_rms_is_about_the_mean_and_skips_lost_samples(info, monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 900)
    uv = make_uv(20) + np.linspace(5000, 5100, 5000)
    uv[:, 200:700] = np.nan
    found = info(make_raw(uv))
    assert (found["sfreq"], found["duration_s"], found["channels"]) == (SFREQ, 20, NAMES)
    assert found["rms_uv"] == pytest.approx(np.nanstd(uv, axis=1), rel=1e-4)
    assert found["lost_samples"] == 500


def test_mu_is_found_and_a_laplacian_suggested(info):
    found = info(demo_recording(60))
    assert found["mains_hz"] == 50 and found["problem"] is None
    assert {rhythm["name"] for rhythm in found["rhythms"]} == {"alpha"}
    assert found["rhythms"][0]["peak_hz"] == pytest.approx(10.5, abs=0.3)
    assert found["suggestion"].endswith("--laplacian C3 --band 8 13")


@pytest.mark.parametrize("name, hz", [("slow", 0.9), ("theta", 6), ("alpha", 12.7), ("beta", 21)])
def test_each_rhythm_gets_a_band_round_its_peak(info, name, hz):
    uv = make_uv(60, channels=40)[-3:]
    uv[1] += 25 * np.sin(2 * np.pi * hz * np.arange(uv.shape[1]) / SFREQ)
    top = info(make_raw(uv))["rhythms"][0]
    assert (top["name"], top["channel"]) == (name, "Cz")
    assert top["peak_hz"] == pytest.approx(hz, rel=0.03)
    assert 1.1 * top["band_hz"][0] < hz < top["band_hz"][1] / 1.1


def test_noise_has_no_rhythm(cli, tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).normal(0, 10, (32, 15_000)))
    assert "No rhythm stands clear" in cli("info", "noise.npy", "--sfreq", SFREQ)[1]


@pytest.mark.parametrize(
    "uv, problem",
    [
        (make_uv(0.1), "too short"),
        (make_uv(10), "too short"),
        (make_uv(20) * 1e6, "implausible units"),
        (make_uv(20) * 0, "no channel is usable"),
    ],
)
def test_a_recording_that_cannot_be_fitted_is_still_described(info, uv, problem):
    found = info(make_raw(uv))
    assert found["channels"] == NAMES and found["suggestion"] is None
    assert problem in found["problem"]


@pytest.mark.parametrize("name", ["$(reboot) 'x'", "${sysenv.HOME}", "\x1b[2J"])
def test_names_stay_text_in_the_terminal_and_the_suggestion(cli, tmp_path, name):
    (tmp_path / "José 1.csv").write_text(as_text(make_uv(20)[:2], [name, "b"]))
    words = ["José 1.csv", "--sfreq", "250", "--units", "uV"]
    suggestion = json.loads(cli("info", *words, "--json")[1])["suggestion"]
    assert shlex.split(suggestion)[:9] == ["kfgen", "fit", *words, "--channel", name]
    assert "\x1b" not in cli("info", *words)[1]
