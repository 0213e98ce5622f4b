"""Channel names, faulty channels and mains."""

import numpy as np
import pytest

from kfgen import InputError
from kfgen.reading.channels.health import channel_faults, signal_channels, usable_channels
from kfgen.reading.channels.names import match_channel
from kfgen.reading.mains import detect_mains
from reading.samples import NAMES, SFREQ, make_raw, make_uv


@pytest.mark.parametrize("spelling", ["c3", "C3..", "EEG C3", "EEG C3-Ref", " C3 ", "C3-A2"])
def test_spellings_match_both_ways(spelling):
    assert match_channel("C3", ["FC3", spelling, "C4"]) == spelling
    assert match_channel(spelling, ["FC3", "C3", "C4"]) == "C3"


def test_old_and_new_names_match():
    assert match_channel("T7", ["EEG T3", "EEG T5"]) == "EEG T3"
    assert match_channel("t6", ["T8", "P8"]) == "P8"


@pytest.mark.parametrize(
    "names, message",
    [
        (["C3-A1", "C3-A2"], "could be 'C3-A1', 'C3-A2'"),
        (["C3-P3", "O1-O2"], "Near names: 'C3-P3'"),
        (["FC3", "Oz"], "Near names: 'FC3'"),
    ],
)
def test_unknown_and_ambiguous_names_list_the_near_ones(names, message):
    with pytest.raises(InputError, match=message):
        match_channel("C3", names)


def test_names_overrule_an_amplifier_that_calls_everything_eeg():
    names = ["C3", "VEOG", "EMG left", "Status", "ACC_X", "Packet Counter", "LFP_0"]
    assert signal_channels(make_raw(make_uv(1, channels=7), names=names)) == ["C3", "LFP_0"]


def test_faulty_channels_are_named_and_a_loud_rhythm_is_not():
    uv, names = make_uv(10, channels=10), [f"E{n}" for n in range(10)]
    uv[0], uv[1], uv[2] = 0, 187_500, np.nan
    uv[3] *= 30
    uv[5] += 400 * np.sin(2 * np.pi * 20 * np.arange(uv.shape[1]) / SFREQ)
    raw = make_raw(uv, names=names)
    raw.info["bads"] = ["E4"]
    faults = {"E0": "flat", "E1": "railed", "E2": "flat", "E3": "noisy", "E4": "marked bad"}
    assert channel_faults(raw) == faults
    assert usable_channels(raw) == names[5:]


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_is_found(hz):
    uv = make_uv(20)
    uv[1] += 5 * np.sin(2 * np.pi * (hz + 0.05) * np.arange(uv.shape[1]) / SFREQ)
    assert detect_mains(make_raw(uv), NAMES) == hz


@pytest.mark.parametrize("seconds", [1, 5, 10, 60])
def test_mains_is_not_invented(seconds):
    names = [f"E{n}" for n in range(64)]
    assert detect_mains(make_raw(make_uv(seconds, channels=64), names=names), names) is None
