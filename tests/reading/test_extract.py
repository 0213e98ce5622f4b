"""What a fit must leave out, and what it must never mistake for an artefact."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal as dsp

from kfgen import InputError
from kfgen.reading import blocks
from kfgen.reading.extract import extract_signal
from kfgen.reading.filtering import warn_if_filtered
from kfgen.signals.signal import SpatialFilter
from reading.samples import SFREQ, make_raw, make_uv

C3 = SpatialFilter("channel", ("C3",), (1.0,), "")
PAIR = SpatialFilter("weights", ("C4", "C3"), (-0.5, 1.0), "")


def test_weights_follow_names_across_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_BLOCK_VALUES", 900)
    uv = make_uv(20)
    signal = extract_signal(make_raw(uv), PAIR)
    assert_allclose(signal.uv, uv[0] - uv[2] / 2, atol=1e-9)
    assert signal.good.all()


def wave(hz, time):
    return np.sin(2 * np.pi * hz * time)


def burst(time, length_s):
    return np.exp(-(((time % 20 - 10) / length_s) ** 2))


RHYTHMS = {
    "noiseless sine": lambda t, noise: 20 * wave(10, t),
    "noiseless slow sine": lambda t, noise: 100 * wave(0.75, t),
    "quantised sine": lambda t, noise: np.round(20 * wave(1, t)),
    "huge sine": lambda t, noise: 1500 * wave(7, t) + noise,
    "rare alpha bursts": lambda t, noise: 150 * wave(10, t) * burst(t, 1) + noise / 4,
    "rare beta bursts": lambda t, noise: 120 * wave(22, t) * burst(t, 0.2) + noise / 4,
    "noiseless bursts": lambda t, noise: 100 * wave(10, t) * (0.02 + burst(t, 1)),
    "gated sine": lambda t, noise: 200 * wave(11, t) * (t % 20 > 17) + noise / 8,
    "arched mu": lambda t, noise: 200 * (abs(wave(5.5, t)) - 0.64) * burst(t, 2) + noise / 4,
    "slow waves": lambda t, noise: 200 * wave(0.8, t) * burst(t, 3) + noise / 2,
    "large slow waves": lambda t, noise: 500 * wave(1, t) * burst(t, 3) + noise / 2,
    "K-complexes": lambda t, noise: 250 * wave(1.2, t) * burst(t, 0.5) + noise / 2,
    "offset and mains": lambda t, noise: 150_000 + 30 * t + 2000 * wave(50, t) + noise,
}


@pytest.mark.parametrize("kind", RHYTHMS)
@pytest.mark.parametrize("sfreq", [128, 1000])
def test_rhythms_are_never_artefacts(kind, sfreq):
    noise = make_uv(60, sfreq, channels=8)[-1]
    uv = RHYTHMS[kind](np.arange(len(noise)) / sfreq, noise)
    signal = extract_signal(make_raw(uv, sfreq), C3)
    assert signal.good.all()
    assert_allclose(signal.uv, uv, atol=1e-6)


DAMAGE = {
    "lost samples": lambda uv: np.full(50, np.nan),
    "flat or railed": lambda uv: np.full(100, 187_500),
    "stimulation or jumps": lambda uv: uv[:3] + np.array([9000, -4000, 900]),
    "gross artefacts": lambda uv: uv[:250] + np.random.default_rng(0).normal(0, 150, 250),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_damage_is_left_out_and_named(caplog, cause):
    caplog.set_level("INFO")
    uv = make_uv(40)
    damage = DAMAGE[cause](uv[0, 5000:])
    uv[0, 5000 : 5000 + len(damage)] = damage
    signal = extract_signal(make_raw(uv), PAIR)
    assert not signal.good[5000 : 5000 + len(damage)].any()
    assert signal.good[:4750].all() and signal.good[5500:].all()
    assert np.abs(signal.uv).max() < 100
    assert cause in caplog.text


def test_padding_is_left_out():
    signal = extract_signal(make_raw(np.pad(make_uv(20), ((0, 0), (0, 500)))), C3)
    assert_array_equal(signal.good, np.arange(5500) < 5000)


@pytest.mark.parametrize("first_samp", [0, 12_345])
@pytest.mark.parametrize("date", [None, 1.7e9])
def test_annotations_count_from_the_first_sample(first_samp, date):
    raw = make_raw(make_uv(20), first_samp=first_samp).set_meas_date(date)
    onsets = raw.first_time + np.array([2, 6, 10, 14])
    texts, channels = ["BAD_move", "boundary", "rest", "bad pop"], [(), (), (), ("Cz",)]
    raw.annotations.append(onsets, [1, 3, 1, 1], texts, channels)
    left_out = np.flatnonzero(~extract_signal(raw, C3).good)
    assert_array_equal(left_out, [*range(500, 750), *range(1475, 1525)])


@pytest.mark.parametrize(
    "scale, cause", [(1e6, "implausible units"), (1e-3, "implausible units"), (0, "'C3' is flat")]
)
def test_unusable_signals_are_refused(scale, cause):
    with pytest.raises(InputError, match=cause):
        extract_signal(make_raw(make_uv() * scale), C3)


@pytest.mark.parametrize(
    "sos, sign",
    [
        (np.array([[1.0, 0, 0, 1, 0, 0]]), None),
        (dsp.butter(8, 35, fs=SFREQ, output="sos"), "almost nothing above"),
        (dsp.butter(2, (48, 52), "stop", fs=SFREQ, output="sos"), "a notch at 50 Hz"),
    ],
)
def test_offline_filters_are_noticed_without_a_header(caplog, sos, sign):
    raw = make_raw(dsp.sosfiltfilt(sos, make_uv(60)))
    warn_if_filtered(raw, extract_signal(raw, C3), (8, 13))
    assert sign in caplog.text if sign else not caplog.text
