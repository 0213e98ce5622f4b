"""MEPs from the EMG: planted ones whose size is known, and real ones beside MEPFeatX's figures."""

import json
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
from tools.benchmarks.meps import agreement

from analysis.experiments import make_log
from kfgen import InputError, analyze
from kfgen.simulation.pulse_table import write_events

SFREQ = 2000.0
LOG = make_log([0, 90, 180, 270] * 6, shams=(3, 10), lead_ms=6)
REAL = np.array([not event.sham for event in LOG])
PLANTED_UV = 600 * np.exp(0.4 * np.cos(np.radians([event.target_deg - 200 for event in LOG])))


def make_emg(log, amplitudes_uv, hum_uv=0.0, name="APB"):
    """Each real row gives an artefact, and 22 ms later one cycle of 80 Hz."""
    time = np.arange(round((log[-1].onset + 1) * SFREQ)) / SFREQ
    uv = 900 + np.random.default_rng(0).normal(0, 2, len(time)) + hum_uv * np.sin(377 * time)
    for event, size in zip(log, amplitudes_uv, strict=True):
        since = time - event.onset - event.lead_ms / 1e3
        if event.duration and not event.sham:
            uv[(since >= 0) & (since < 0.002)] += 5000
            wave = (since >= 0.022) & (since < 0.022 + 1 / 80)
            uv[wave] -= size / 2 * np.sin(2 * np.pi * 80 * (since[wave] - 0.022))
    return mne.io.RawArray(uv[None] * 1e-6, mne.create_info([name], SFREQ, "eeg"), verbose="error")


@pytest.mark.parametrize("hum_uv", [0, 80])
def test_amplitude_latency_and_the_effect_of_phase_come_back(hum_uv):
    response = analyze(LOG, make_emg(LOG, PLANTED_UV, hum_uv), emg="APB").responses["APB"]
    assert response.trial_values[REAL] == pytest.approx(PLANTED_UV[REAL], rel=0.03)
    assert response.meps.latency_ms[REAL] == pytest.approx(22, abs=0.5)
    assert response.meps.background_uv == pytest.approx(2, abs=0.4)
    assert response.regression.preferred_deg == pytest.approx(200, abs=2)
    assert np.isnan(response.trial_values[~REAL]).all()


def test_each_rejected_trial_has_its_reason():
    raw = make_emg(LOG, PLANTED_UV)
    data, since = raw.get_data(), raw.times - np.array([[event.onset] for event in LOG])
    active = (since[0] > -0.08) & (since[0] < -0.02)
    data[0, active] += np.random.default_rng(1).normal(0, 60e-6, active.sum())
    data[0, np.abs(since[1] - 0.03) < 0.002] = np.nan
    data[0, np.abs(since[2]) < 0.3] = 0
    raw = mne.io.RawArray(data, raw.info, verbose="error").crop(0, LOG[-1].onset)
    raw.annotations.append(LOG[4].onset, 0.1, "BAD_cough")
    response = analyze(LOG, raw, emg=["APB"]).responses["APB"]
    reasons = {n: reason for n, reason in enumerate(response.meps.rejected) if reason}
    assert reasons == {
        0: "pre-activated",
        1: "lost samples",
        2: "flat",
        4: "marked bad",
        23: "outside the recording",
    }
    assert response.pulses == 17 and np.isnan(response.trial_values[list(reasons)]).all()
    assert analyze(LOG, raw, emg=["APB"], max_background_uv=99).responses["APB"].pulses == 18


def test_an_active_muscle_a_clipped_amplifier_and_a_wrong_window_are_warned_of(caplog):
    raw = make_emg(LOG, PLANTED_UV)
    assert analyze(LOG, raw, emg="APB", max_background_uv=1).responses["APB"].pulses == 0
    assert "raise --max-background-uv" in caplog.text and "limit" not in caplog.text
    analyze(LOG, raw.copy().apply_function(lambda v: np.minimum(v, 1200e-6)), emg="APB")
    assert "amplifier's limit" in caplog.text and "end of the window" not in caplog.text
    analyze(LOG, raw, emg="APB", mep_window_ms=(15, 30))
    assert "end of the window" in caplog.text and "no trial of" not in caplog.text
    analyze([replace(event, onset=event.onset + 0.5) for event in LOG], raw, emg="APB")
    assert "no trial of 'APB' has an MEP" in caplog.text


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"emg": "ABP"}, "no signal channel 'ABP'"),
        ({"emg": "APB", "mep_window_ms": (50, 15)}, "--mep-window-ms is 50 15"),
        ({"emg": "APB", "mep_window_ms": (0.015, 0.05)}, "two samples apart"),
        ({"emg": "APB", "max_background_uv": 0}, "above 0"),
        ({"mep_window_ms": (15, 50)}, "needs --emg"),
    ],
)
def test_mistakes_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        analyze(LOG, make_emg(LOG, PLANTED_UV), **options)


def test_the_command_gives_a_value_and_a_row_for_each_trial(cli, tmp_path):
    name = "=thumb, left"
    write_events(tmp_path / "log.tsv", LOG)
    make_emg(LOG, PLANTED_UV, name=name).save(tmp_path / "emg_raw.fif", verbose="error")
    words = ["analyze", "log.tsv", "emg_raw.fif", "--emg", name, "--mep-window-ms", 15, 50]
    code, out, _ = cli(*words, "--json", "--trials", "t.csv", "--figure", "sweeps.png")
    found = json.loads(out)
    values = found["responses"][name]["values"]
    assert code == 0 and found["verification"] is None
    assert [value is not None for value in values] == list(REAL)
    table = pd.read_csv(tmp_path / "t.csv")
    assert list(table["sham"]) == list(~REAL)
    assert table[f"'{name}_uv"].to_numpy() == pytest.approx(np.array(values, float), nan_ok=True)
    assert "latency ms" in cli(*words)[1] and (tmp_path / "sweeps.png").stat().st_size


@pytest.mark.parametrize("name", ["ID01", "ID03", "ID10_1"])
def test_real_sweeps_agree_with_mepfeatx(data, name):
    found = agreement(data / "mep" / f"{name}.mat", slice(1, None, 2))
    assert found.within_tenth >= 0.9 and found.latency_apart_ms <= 1.5
