"""The fit as a user calls it."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import kfgen
from kfgen.reading.counts import Resampler, iter_counts
from kfgen.signals.circular import score_errors
from kfgen.signals.reference import reference_signal
from kfgen.signals.synthetic import pink_noise
from kfgen.tracker.warnings import tracker_warnings
from waveforms import as_raw, rhythm, rhythm_tracker, sine


@pytest.mark.parametrize(
    ("band", "sfreq", "rate"),
    [((0.5, 1.5), 100, 1000), ((4, 7), 160, 100), ((15, 25), 512, 2000), ((35, 45), 250, 100)],
)
def test_any_rhythm_at_any_device_rate(band, sfreq, rate):
    hz = np.mean(band)
    raw = as_raw(rhythm(max(500 / hz, 80), sfreq, hz, uv=30), sfreq)
    tracker = kfgen.fit(raw, band=band, rate=rate, mains=50)
    assert tracker.rhythm.clear
    assert tracker.rhythm.freq_hz == pytest.approx(hz, rel=0.04)
    assert tracker.score.csd_deg < 42
    assert abs(tracker.score.bias_deg) < 8


@pytest.mark.parametrize("objective", ["reference", "likelihood"])
@pytest.mark.parametrize("model", ["bank", "pink", "white"])
def test_the_lead_and_the_prefilter_cost_no_bias(model, objective):
    raw = as_raw(sine(30, 500, 11), 500)
    tracker = kfgen.fit(raw, model=model, objective=objective, lead_ms=15, mains=50, holdout=0)
    run = kfgen.simulate(tracker, raw, armed=False)
    score = score_errors((run.phase - 2 * np.pi * 11 * (run.time + 0.015))[2000:])
    assert abs(score.bias_deg) < 2
    assert score.csd_deg < 1


def test_the_score_is_of_the_c_on_data_that_the_fit_did_not_see():
    tracker, uv = rhythm_tracker(), rhythm(90, 250)
    split = round(tracker.recording.fitted_s * 250)
    phase = kfgen.simulate(tracker, as_raw(uv, 250), armed=False).phase
    errors = phase - np.angle(reference_signal(uv, 250, (8, 13)))
    assert tracker.score.csd_deg == pytest.approx(score_errors(errors[split:-48]).csd_deg, abs=0.1)

    uv[split:] = 8 * pink_noise(len(uv) - split, 250, 1, np.random.default_rng(0))
    other = kfgen.fit(as_raw(uv, 250), mains=50)
    assert other.tables == tracker.tables
    assert other.score.csd_deg > tracker.score.csd_deg + 15


def test_offset_drift_and_mains_cost_little():
    tracker, uv, time = rhythm_tracker(), rhythm(40, 250, seed=5), np.arange(10_000) / 250
    hum = 100 * np.sin(2 * np.pi * 50.02 * time) + 30 * np.sin(2 * np.pi * 100.04 * time)
    clean, dirty = (
        kfgen.simulate(tracker, as_raw(values, 250), armed=False).phase[1000:]
        for values in (uv, uv + 100_000 + 20 * time + hum)
    )
    assert score_errors(dirty - clean).csd_deg < 8


def test_bad_annotations_and_padding_are_left_out():
    uv = np.concatenate([rhythm(90, 250), np.zeros(250 * 60)])
    uv[2500:7500] += sine(20, 250, 8.5, uv=40)
    raw = as_raw(uv, 250).set_annotations(mne.Annotations([10], [20], ["BAD_other"]))
    tracker = kfgen.fit(raw, mains=50)
    assert tracker.rhythm.freq_hz == pytest.approx(10.5, abs=0.3)
    assert tracker.recording.fitted_s < 80
    assert tracker.score.csd_deg < 40


@pytest.mark.parametrize("seed", range(4))
def test_noise_alone_gets_the_warning(seed, caplog):
    noise = 10 * pink_noise(250 * 30, 250, 0.5 * seed, np.random.default_rng(seed))
    tracker = kfgen.fit(as_raw(noise, 250), model="white", holdout=0)
    assert "no clear rhythm" in caplog.text
    assert "no clear rhythm" in tracker.warnings[0]


def test_a_gate_that_is_always_shut_gets_a_warning(caplog):
    tracker = kfgen.fit(
        as_raw(rhythm(30, 250), 250), protocol=kfgen.Protocol(range_uv=5), model="white"
    )
    assert "range gate is closed" in caplog.text
    assert (
        "range gate is closed"
        in tracker_warnings(tracker.with_protocol(tracker.protocol.replace(phase_deg=0)))[0]
    )
    assert not tracker_warnings(tracker.with_protocol(tracker.protocol.replace(range_uv=0)))


def test_mains_that_aliases_into_the_band_gets_a_warning(caplog):
    raw = as_raw(rhythm(30, 250, 38), 250)
    kfgen.fit(raw, band=(30, 45), rate=100, mains=60, model="white", holdout=0)
    assert "aliases to 40 Hz" in caplog.text


def test_a_harmonic_just_under_nyquist_does_not_slow_the_start(tmp_path):
    raw = as_raw(rhythm(30, 200.02), 200.02)
    tracker = kfgen.fit(raw, mains=50, model="white", lead_ms=np.float32(3))
    assert tracker.levels.settle_s < 1
    tracker.save(tmp_path / "t.json")


def test_a_board_takes_its_converters_rate_and_delay(caplog):
    raw = as_raw(rhythm(30, 250), 250)
    device = kfgen.fit(raw, target="teensy41", model="white", holdout=0).device
    assert (device.rate_hz, device.lead_ms) == (1000, 1.5 + device.edge_delay_us / 1000)
    kfgen.fit(raw, target="stm32f4", rate=250, lead_ms=1, model="white", holdout=0)
    assert "own delay of 6 ms" in caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"band": (13, 8)}, "LO under HI"),
        ({"band": (float("nan"), 8)}, "LO under HI"),
        ({"band": (10, 10.1)}, "too narrow"),
        ({"band": (40, 48), "rate": 100}, "raise --rate"),
        ({"band": (45, 55), "mains": 50}, "reaches the mains"),
        ({"band": (0.3, 0.6)}, "too short"),
        ({"rate": 20_000}, "100 to 16000"),
        ({"rate": 300, "target": "teensy41"}, "cannot run at 300"),
        ({"source": "adc"}, "is a library"),
        ({"lead_ms": -1}, "0 or more"),
        ({"lead_ms": 500}, "too far ahead"),
        ({"model": "brown"}, "bank, pink, white"),
        ({"target": "pdp11"}, "teensy41"),
        ({"band": (8, 13, 30)}, "two edges"),
        ({"protocol": "harpull-mu"}, "read_protocol"),
        ({"mains": 55}, "50, 60"),
        ({"rate": 100, "protocol": kfgen.Protocol(burst=3)}, "Raise --rate"),
        ({"protocol": kfgen.Protocol(blink_pairs=[("EOG", "X0")])}, "blink_pairs: .*--blink-pair"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(options, words):
    with pytest.raises(kfgen.InputError, match=words):
        kfgen.fit(as_raw(rhythm(30, 250), 250), **options)


@pytest.mark.parametrize(("sfreq", "rate"), [(160, 1000), (1250, 250), (600.615, 1000), (250, 250)])
def test_resampling_keeps_phase_and_offset_across_blocks(sfreq, rate, monkeypatch):
    monkeypatch.setattr("kfgen.reading.counts._BLOCK_VALUES", 2000)
    device = replace(rhythm_tracker().device, rate_hz=rate)
    blocks = list(iter_counts(as_raw(150_000 + sine(20, sfreq), sfreq), ["X0"], device))
    uv = np.concatenate([counts[:, 0] for counts, _ in blocks]) * device.uv_per_count
    time = np.arange(len(uv)) / Resampler(sfreq, rate).rate_hz
    assert len(blocks) > 2
    assert len(uv) == pytest.approx(20 * rate, abs=2)
    assert np.abs(uv - 150_000 - 20 * np.cos(2 * np.pi * 10 * time))[100:-100].max() < 0.03
