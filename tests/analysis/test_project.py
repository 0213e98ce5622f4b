"""`analyze` on the log and the project that kfgen itself wrote."""

import json

import pytest

from kfgen.signals.synthetic import demo_recording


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
