"""TMS-EEG on a made-up session, in which the rhythm goes on and the responses are planted."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import stats
from tools.benchmarks.tms_eeg import planted_response

from analysis.experiments import RHYTHM_HZ, SFREQ, make_log
from kfgen import InputError, analyze, cut_epochs
from kfgen.analysis.tms_eeg import clusters
from kfgen.analysis.tms_eeg.measures import Measure, _widened
from kfgen.simulation.pulse_table import write_events

NAMES = ["Fz", "C3", "Cz", "C4", "Pz"]
LOG = make_log([0, 180] * 40, shams=[n for n in range(80) if n % 4 > 1], lead_ms=4)
CONTRAST = "phase_0 minus phase_180"


def make_eeg(log, planted, seed=0):
    rng = np.random.default_rng(seed)
    time = np.arange(round((log[-1].onset + 3) * SFREQ)) / SFREQ
    uv = 20 * np.cos(2 * np.pi * RHYTHM_HZ * time) + rng.normal(0, 5, (len(NAMES), len(time)))
    for event in log:
        at = round((event.onset + event.lead_ms / 1e3) * SFREQ)
        if not event.sham:
            uv[:, at : at + 6] += 3000
        if event.trial_type == planted and event.position == 0:
            uv[1:3, at : at + 500] += planted_response(np.arange(500) / SFREQ, rng)
    return mne.io.RawArray(uv * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")


@pytest.fixture(autouse=True)
def few_permutations(monkeypatch):
    monkeypatch.setattr(clusters, "PERMUTATIONS", 50)


def test_each_planted_response_is_found_where_it_was_put():
    result = analyze(LOG, make_eeg(LOG, "phase_0"), tms_eeg=True).tms_eeg
    evoked, induced, coupling = (test.clusters[0] for test in result.tests[CONTRAST].values())
    assert evoked.difference < 0 and evoked.from_ms < 100 < evoked.to_ms
    assert induced.difference > 0 and coupling.difference > 0 and coupling.band == "high gamma"
    assert "theta" in [cluster.band for cluster in result.tests[CONTRAST]["induced"].clusters]
    for cluster in (evoked, induced, coupling):
        assert set(cluster.channels[:2]) == {"C3", "Cz"}
    near_100_uv = result.conditions["phase_0"].evoked.get_data("C3", "uV", 0.09, 0.11)
    assert near_100_uv.mean() == pytest.approx(-9.6, abs=2)


def test_the_shams_take_out_the_ongoing_rhythm(caplog):
    raw = make_eeg(LOG, None)
    result = analyze(LOG, raw, tms_eeg=True).tms_eeg
    assert result.conditions["phase_180"].sham == "sham_phase_180"
    assert result.conditions["phase_180"].evoked.get_data(units="uV").std() < 2.5
    assert np.abs(result.tests[CONTRAST]["evoked"].difference).max() < 5
    result = analyze([event for event in LOG if not event.sham], raw, tms_eeg=True).tms_eeg
    assert np.abs(result.tests[CONTRAST]["evoked"].difference).max() > 30
    assert "will pass for a response" in caplog.text


def test_p_is_uniform_with_few_shams_and_groups_that_differ_by_design():
    rng, like, p = np.random.default_rng(0), Measure(None, ("",), np.arange(7)), []
    for seed in range(60):
        groups = [
            (sign, phase + pulse + rng.normal(0, sd, (count, 1, 6, 5)).cumsum(axis=2))
            for sign, phase, pulse, sd, count in (
                (1, 9, 30, 3, 40),
                (-1, -9, 30, 3, 40),
                (-1, 9, 0, 2, 10),
                (1, -9, 0, 2, 10),
            )
        ]
        p.append(clusters.cluster_test(groups, like, NAMES, seed).p)
    assert stats.binomtest(np.sum(np.less(p, 0.2)), len(p), 0.2).pvalue > 0.01


def test_epochs_carry_the_trials_and_lose_every_pulse_of_a_burst():
    log = make_log([0, 180] * 4, shams=[7], burst=3)
    raw = make_eeg(log, None).resample(2000, method="polyphase", verbose="error")
    raw.annotations.append([log[3].onset + 0.5, log[6].onset], [0.1, 0.01], ["BAD_move", "BAD_TMS"])
    epochs = cut_epochs(log, raw, cut_ms=[(-22, 32)])
    assert epochs.info["sfreq"] == 500 and np.abs(epochs.get_data(units="uV")).max() < 80
    assert list(epochs.metadata["trial"]) == [1, 3, 4, 5, 6, 7, 8]
    assert epochs.drop_log[1] == ("marked bad",) and len(epochs["sham == 1"]) == 1


def test_a_cut_for_the_recharge_does_not_replace_that_for_the_pulse():
    log = LOG[:6]
    raw = make_eeg(log, None)
    raw.apply_function(lambda v: v + np.roll(v * (v > 1e-3), 50))
    assert np.abs(cut_epochs(log, raw).get_data(units="uV")).max() > 2000
    assert np.abs(cut_epochs(log, raw, cut_ms=[(98, 114)]).get_data(units="uV")).max() < 80


def test_cleaned_epochs_and_an_earlier_run_are_taken_from_files(cli, tmp_path):
    write_events(tmp_path / "log.tsv", LOG)
    make_eeg(LOG, None, seed=1).save(tmp_path / "pre_raw.fif", verbose="error")
    words = ["analyze", "log.tsv", "pre_raw.fif", "--tms-eeg", "--save-epochs", "pre-epo.fif"]
    code, out, _ = cli(*words, "--report", "pre.html")
    assert code == 0 and f"Clusters of {CONTRAST}" in out
    cleaned = cut_epochs(LOG, make_eeg(LOG, "phase_180")).drop([0, 1], verbose="error")
    cleaned.info["bads"] = ["Pz"]
    cleaned.save(tmp_path / "post-epo.fif", verbose="error")
    words = ["analyze", "log.tsv", "--tms-eeg", "post-epo.fif", "--before", "pre-epo.fif"]
    found = json.loads(cli(*words, "--json")[1])["tms_eeg"]
    assert found["channels"] == NAMES[:4] and found["conditions"]["phase_0"]["trials"] == 19
    assert found["tests"]["phase_180, after minus before"]["evoked"]["p"] < 0.05
    assert found["tests"]["phase_0, after minus before"]["evoked"]["p"] > 0.05
    assert "cannot read log.tsv as epochs" in cli("analyze", "log.tsv", "--tms-eeg", "log.tsv")[2]


def test_mistakes_are_named():
    raw = make_eeg(LOG, None)
    epochs = cut_epochs(LOG, raw)
    with pytest.raises(InputError, match="give two of 'phase_0'"):
        analyze(LOG, tms_eeg=epochs, contrasts=[("peak", "trough")])
    with pytest.raises(InputError, match="Crop them less"):
        analyze(LOG, tms_eeg=epochs.copy().crop(-0.5, 0.5))
    with pytest.raises(InputError, match="--cut-ms is 18 -2"):
        cut_epochs(LOG, raw, cut_ms=[(18, -2)])
    with pytest.raises(InputError, match="80 at or past an end"):
        cut_epochs([replace(event, onset=event.onset + 999) for event in LOG], raw)
    epochs.metadata = None
    with pytest.raises(InputError, match="keep their metadata"):
        analyze(LOG, tms_eeg=epochs)


def test_the_spread_of_induced_power_gives_the_error_of_its_mean_in_a_small_group():
    """Each of the 20000 columns is one experiment of five trials."""
    waves = np.random.default_rng(0).normal(size=(2, 5, 20_000))
    power = np.sum((waves - waves.mean(axis=1, keepdims=True)) ** 2, axis=0)
    true = power.mean(axis=0).var()
    assert power.var(axis=0, ddof=1).mean() / 5 < 0.8 * true
    widened = _widened(power, np.zeros(5))
    assert widened.var(axis=0, ddof=1).mean() / 5 == pytest.approx(true, rel=0.1)
