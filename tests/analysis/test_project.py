"""`analyze` on the log and the project that kfgen itself wrote."""

import json

import pytest

from analysis.experiments import write_table
from device.rig import connected, tracker
from kfgen import InputError, analyze
from kfgen.signals.synthetic import demo_recording
from kfgen.simulation.pulse_table import read_events


def test_a_simulated_run_is_verified_with_the_projects_filter_and_lead(cli, tmp_path):
    demo_recording(90).save(tmp_path / "rest_raw.fif", verbose="error")
    options = "--laplacian C3 --invert --lead-ms 20 --phase 0 180 --min-interval 1"
    assert cli("fit", "rest_raw.fif", *options.split())[0] == 0
    assert cli("simulate", "generated", "rest_raw.fif", "--events", "log.tsv")[0] == 0

    words = ["analyze", "log.tsv", "rest_raw.fif", "--unstimulated", "--json"]
    found = json.loads(cli(*words, "--project", "generated", "--figure", "a.png")[1])
    assert set(found["verification"]["conditions"]) == {"peak", "trough"}
    score = found["verification"]["overall"]
    assert score["count"] > 30 and abs(score["bias_deg"]) < 10 and score["csd_deg"] < 30
    upright = json.loads(cli(*words, "--laplacian", "C3")[1])["verification"]["overall"]
    assert abs(upright["bias_deg"] - score["bias_deg"]) == pytest.approx(180)


def test_a_devices_log_names_its_tracker_and_what_held_the_pulses_back(tmp_path):
    ran, log = tracker(), tmp_path / "log.tsv"
    _, device = connected(ran)
    with device:
        device.set(amplitude_uv=500)
        device.arm()
        device.wait(1)
        earlier = device.status().refused["amplitude"]
        device.disarm()
        device.arm(log=log)
        device.wait(1)
        device.set(amplitude_uv=1)
        device.wait(1)
        later = device.status().refused["amplitude"]
        count = len(device.pulses)
    table = write_table(tmp_path / "meps.csv", {"APB": range(1, 1 + len(read_events(log)))})
    found = analyze(log, tracker=ran, responses=table)
    assert earlier > 5 and found.pulses >= count > 1
    assert found.held_back["amplitude"] == pytest.approx(later - earlier, abs=1)
    assert "interval" not in found.held_back
    with pytest.raises(InputError, match="not the one that ran"):
        analyze(log, tracker=tracker(min_interval_s=3), responses=table)
