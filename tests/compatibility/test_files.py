"""Stored tables and recordings open whole, and new ones keep their columns."""

import csv
from pathlib import Path

import numpy as np
import pytest

import kfgen
from compatibility.release import STORED, TRACKERS, assert_kept, digest, document, recording


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines(), delimiter="\t"))


def test_simulate_writes_the_same_pulse_table_and_trace(cli):
    raw = recording(document("gates"))
    raw.save("in_raw.fif", fmt="double", verbose="error")
    words = "--events", "new.tsv", "--trace", "new.npz"
    assert cli("simulate", TRACKERS["gates"], "in_raw.fif", *words)[0] == 0
    for old, new in zip(rows(STORED / "planned.tsv"), rows("new.tsv"), strict=True):
        assert int(new["format"]) >= int(old.pop("format"))
        assert old == {column: new[column] for column in old}
    run = kfgen.simulate(TRACKERS["gates"], raw)
    with np.load("new.npz") as trace:
        assert trace["format"] >= 1
        for name in ("time", "phase", "amplitude", "signal", "tacs", "gates", "trigger_time"):
            np.testing.assert_array_equal(trace[name], getattr(run, name))
        np.testing.assert_allclose(trace["time"], raw.times)


@pytest.mark.parametrize("name", ["planned", "device"])
def test_a_stored_pulse_table_opens_whole(name, tmp_path):
    table = rows(STORED / f"{name}.tsv")
    first = [row for row in table if row["position"] == "0"]
    real = [row for row in first if row["sham"] == "0"]
    responses = tmp_path / "responses.tsv"
    lines = (f"{row['onset']}\t{100 + index}\n" for index, row in enumerate(real))
    responses.write_text("onset\tmep\n" + "".join(lines))
    found = kfgen.analyze(STORED / f"{name}.tsv", responses=responses, quantile=0.25)
    assert (found.pulses, found.shams) == (len(real), len(first) - len(real))
    least_uv = np.quantile([float(row["amplitude_uv"]) for row in real], 0.25)
    assert found.least_amplitude_uv == pytest.approx(least_uv)
    assert set(found.responses["mep"].conditions) == {row["trial_type"] for row in real}


def test_a_stored_session_opens_whole_and_verifies_alike(device_recording):
    raw = kfgen.read_recording(device_recording)
    tracker = kfgen.Tracker.load(TRACKERS["board"])
    score = kfgen.analyze(STORED / "device.tsv", raw, tracker=tracker).verification.overall
    counts = raw.get_data() * 1e6 / tracker.device.uv_per_count
    today = {
        "recording": [str(raw.ch_names), f"{raw.info['sfreq']} Hz", digest(counts)],
        "verified": [
            f"{score.count} shams",
            f"bias {score.bias_deg:.0f}",
            f"SD {score.csd_deg:.0f}",
        ],
    }
    assert_kept("session", today)
