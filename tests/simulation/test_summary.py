"""What `simulate` says of a recording, and that it holds only a part of it at a time."""

import json
import tracemalloc

import mne
import numpy as np
import pytest

import kfgen
from kfgen.reading import counts
from kfgen.simulation import Summary, reference_phase, simulate_in_parts, simulator, summarise
from waveforms import as_raw, rhythm, rhythm_tracker


@pytest.fixture
def small_parts(monkeypatch):
    """So that a few minutes are as many parts as a night is."""
    monkeypatch.setattr(simulator, "_PART", 7000)
    monkeypatch.setattr(reference_phase, "_WINDOW_SAMPLES", 11_000)
    monkeypatch.setattr(counts, "_BLOCK_VALUES", 5000)


def in_parts(raw):
    summary = Summary(rhythm_tracker(), raw)
    for part in simulate_in_parts(rhythm_tracker(), raw):
        summary.add(part)
    return summary.result()


def test_parts_give_the_summary_of_the_whole(request):
    raw = as_raw(rhythm(200, 250, seed=3), 250)
    raw.set_annotations(mne.Annotations([80, 150], [10, 5], "BAD_move"))
    whole = summarise(rhythm_tracker(), raw, kfgen.simulate(rhythm_tracker(), raw))
    request.getfixturevalue("small_parts")
    parts = in_parts(raw)
    assert parts["gates"] == whole["gates"]
    for name in ("tracking", "at_pulses"):
        assert parts[name] == pytest.approx(whole[name], abs=0.01)


def test_memory_does_not_grow_with_the_recording(cli, small_parts):
    rhythm_tracker().save("tracker.json")
    peaks = []
    for seconds in (100, 100, 600):
        as_raw(rhythm(seconds, 250), 250).save("night_raw.fif", overwrite=True, verbose="error")
        raw = mne.io.read_raw("night_raw.fif", verbose="error")
        tracemalloc.start()
        in_parts(raw)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_trials_on_artefacts_are_counted_as_not_scored(cli):
    rhythm_tracker().save("tracker.json")
    raw = as_raw(rhythm(60, 250, seed=3), 250)
    onsets = kfgen.simulate(rhythm_tracker(), raw).trigger_time
    raw.set_annotations(mne.Annotations(onsets[2:6] - 0.1, 0.2, "BAD_move"))
    raw.save("marked_raw.fif", verbose="error")
    score = json.loads(cli("simulate", ".", "marked_raw.fif", "--json")[1])["at_pulses"]
    assert (score["unscored"], score["count"]) == (4, len(onsets) - 4)
    assert f"4 of the {len(onsets)} trials could not" in cli("simulate", ".", "marked_raw.fif")[1]


@pytest.mark.parametrize("gain", [1e-3, 0.25, 0.7, 1.5, 4, 24, 1e4])
def test_a_level_far_from_the_calibration_gets_one_warning(gain, caplog):
    kfgen.simulate(rhythm_tracker(), as_raw(gain * rhythm(60, 250, seed=3), 250))
    assert caplog.text.count("level is far from") == (not 0.5 < gain < 2)


def test_a_level_that_changes_during_a_session_does_too(caplog):
    uv = rhythm(300, 250, seed=3) * np.repeat([1, 1, 5], 25_000)
    kfgen.simulate(rhythm_tracker(), as_raw(uv, 250))
    assert caplog.text.count("level is far from") == 1
