"""`kfgen compare`, and the causality of everything that it scores."""

import json
import os

import mne
import numpy as np
import pytest
from scipy import signal

import kfgen
from kfgen.comparison import cohort
from kfgen.comparison.methods import METHODS, MODELS, train_model, train_peer
from kfgen.comparison.split import split_signal
from kfgen.signals.circular import score_errors
from kfgen.signals.signal import Signal

BAND = (8.0, 13.0)
QUICK = ("--methods", "echt", "limit")


def alpha(sfreq, seconds, seed=0):
    rng, size = np.random.default_rng(seed), int(sfreq * seconds)
    pole = np.exp((2j * np.pi * 10.5 - 3) / sfreq)
    rhythm = signal.lfilter([1], [1, -pole], rng.normal(size=size)).real
    background = signal.lfilter([1], [1, -np.exp(-20 / sfreq)], rng.normal(size=size))
    return 10 * rhythm / rhythm.std() + 10 * background / background.std()


def recording(uv, sfreq=125):
    return mne.io.RawArray(uv[None] * 1e-6, mne.create_info(["C3"], sfreq, "eeg"), verbose="error")


def saved(path, seconds=40, seed=0):
    recording(alpha(125, seconds, seed)).save(path, verbose="error")
    return path


@pytest.mark.parametrize(
    ("name", "sfreq"), [*((name, 125) for name in METHODS), ("echt", 5000), ("limit", 5000)]
)
def test_changing_the_future_changes_no_past_output(name, sfreq):
    uv = alpha(sfreq, 40)
    good, stop = np.ones(len(uv), bool), len(uv) // 2
    split = split_signal(Signal(uv, sfreq, good), BAND, stop, "fir", 0)
    if name in MODELS:
        trained = train_model(name, split.training, good[:stop], mains=50)
    else:
        trained = train_peer(name, split.training)

    now = split.at[len(split.at) // 2]
    changed = np.concatenate([uv[: now + 1], 500 - 3 * uv[now + 1 :]])
    before, after = trained.phase(uv, split.at), trained.phase(changed, split.at)
    past = split.at <= now
    np.testing.assert_array_equal(before[past], after[past])
    assert score_errors((after - before)[~past]).within_45 < 0.2
    assert score_errors(before - np.angle(split.truth)).within_45 > 0.5


def test_training_holds_nothing_of_the_held_out_part():
    uv, good = alpha(125, 40), np.ones(5000, bool)
    first, second = (
        split_signal(Signal(each, 125, good), BAND, 2500, "zrenner", 0)
        for each in (uv, np.concatenate([uv[:2500], -uv[2500:]]))
    )
    np.testing.assert_array_equal(first.training.truth, second.training.truth)
    assert first.training.points.max() < 2500 < first.at.min()


def test_bad_stretches_are_not_scored():
    good = np.ones(8000, bool)
    good[6000:6100] = False
    at = split_signal(Signal(alpha(125, 64), 125, good), BAND, 4000, "fir", 0).at
    assert np.abs(at - 6050).min() > 125


def test_strong_moments_are_tracked_better():
    result = kfgen.compare(recording(alpha(125, 60)), methods=["echt"], reference="zrenner")
    score = result.methods["echt"]
    assert score.high_amplitude.csd_deg < score.csd_deg - 5
    assert score.interval_95["csd_deg"][0] < score.csd_deg < score.interval_95["csd_deg"][1]
    assert result.rhythm.peak_hz == pytest.approx(10.5, abs=0.7)


def test_zrenners_filters_stay_put_when_the_peak_moves():
    time_s = np.arange(7500) / 125
    uv = alpha(125, 60) + np.where(time_s < 30, 0, 25 * np.cos(2 * np.pi * 12.5 * time_s))
    split = split_signal(Signal(uv, 125, np.ones(7500, bool)), BAND, 3750, "zrenner", 0)
    assert np.median(np.abs(split.truth)) < 15


def test_a_warning_is_given_once(caplog):
    noise = recording(np.random.default_rng(0).normal(0, 10, 5000))
    kfgen.compare(noise, methods=["white", "pink"], mains=50)
    assert caplog.text.count("no clear rhythm") == 1


def test_rates_beyond_the_firmwares():
    fast = kfgen.compare(recording(alpha(20_000, 24), 20_000), methods=["white"], mains=50)
    assert fast.methods["white"].within_45 > 0.6
    with pytest.raises(kfgen.InputError, match="100 Hz or more"):
        kfgen.compare(recording(alpha(64, 60), 64))


def test_a_killed_worker_does_not_lose_the_cohort(cli, tmp_path, monkeypatch):
    attempt = cohort._attempt

    def fragile(path, *rest):
        return os._exit(9) if path.name == "0_raw.fif" else attempt(path, *rest)

    monkeypatch.setattr(cohort, "_attempt", fragile)
    paths = [saved(tmp_path / f"{seed}_raw.fif", seed=seed) for seed in (0, 1)]
    code, out, _ = cli("compare", *paths, *QUICK, "--jobs", 2, "--json")
    document = json.loads(out)
    assert code == 1
    assert "killed" in document["failed"][0]["error"]
    assert [entry["file"] for entry in document["recordings"]] == [str(paths[1])]


def test_table_and_figure(cli, tmp_path):
    code, out, _ = cli("compare", saved(tmp_path / "$a_raw.fif"), *QUICK, "--figure", "x/c.png")
    assert code == 0
    assert all(words in out for words in ("echt", "circular SD", "IRASA", "phase slips"))
    assert (tmp_path / "x" / "c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("jobs", [1, 2])
def test_bad_files_do_not_lose_the_cohort(cli, tmp_path, jobs):
    good = [saved(tmp_path / f"{seed}_raw.fif", seed=seed) for seed in (1, 2)]
    bad = [tmp_path / "absent.edf", saved(tmp_path / "short_raw.fif", seconds=6)]
    code, out, err = cli("compare", bad[0], *good, bad[1], *QUICK, "--jobs", jobs, "--json")
    document = json.loads(out)
    assert code == 1
    assert [entry["file"] for entry in document["failed"]] == list(map(str, bad))
    assert "too short" in err
    each = [entry["methods"]["echt"]["csd_deg"] for entry in document["recordings"]]
    assert len(each) == 2
    assert document["recordings"][0]["spatial_filter"]["channels"] == ["C3"]
    assert document["recordings"][0]["rhythm"]["peak_snr_db"] > 5
    assert len(document["recordings"][0]["rhythm"]["stable_s"]) > 10
    assert document["methods"]["echt"]["csd_deg"] == pytest.approx(np.mean(each))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--methods", "kalman"], "list some of bank"),
        (["--holdout", "1"], "between 0 and 1"),
        (["--holdout", "0.01"], "too short"),
        (["--band", "8", "80"], "half the sample rate"),
        (["--figure", "c.txt"], ".png"),
        (["--seed", "-1"], "whole number"),
        (["--near", "C3"], "needs --spatial"),
    ],
)
def test_bad_options_exit_2(cli, tmp_path, words, message):
    code, _, err = cli("compare", saved(tmp_path / "a_raw.fif"), *words)
    assert code == 2
    assert message in err


def test_the_bank_beats_the_peers_on_real_mu(cli, data):
    methods = ("--methods", "bank", "phastimate-2018", "echt", "fft")
    code, out, _ = cli("compare", data / "eegmat" / "Subject00_1.edf", *methods, "--json")
    spread = {name: score["csd_deg"] for name, score in json.loads(out)["methods"].items()}
    assert code == 0
    assert min(spread, key=spread.get) == "bank"
