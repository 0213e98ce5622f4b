"""A lead that changes with no recording."""

import json
from dataclasses import replace

import numpy as np
import pytest

import kfgen
from kfgen.fitting import with_lead
from kfgen.project import verdict_of
from kfgen.signals import score_errors
from waveforms import as_raw, rhythm, rhythm_tracker, sine, sine_tracker

pytestmark = pytest.mark.usefixtures("blank_figures")


def as_format_1(tracker):
    design = replace(tracker.filter, spectrum_hz=(), spectrum_density=())
    return tracker.model_copy(update={"filter": design, "excerpt": None})


@pytest.mark.parametrize("stored", [lambda tracker: tracker, as_format_1])
@pytest.mark.parametrize("lead_ms", [3, 40])
def test_a_sine_is_predicted_for_the_new_lead(stored, lead_ms):
    run = kfgen.simulate(with_lead(stored(sine_tracker()), lead_ms), as_raw([sine(10, 250)], 250))
    errors = run.phase - 2 * np.pi * 10 * (run.time + lead_ms / 1000)
    score = score_errors(errors[run.time > 3])
    assert abs(score.bias_deg) < 1
    assert score.csd_deg < 1


def test_the_scores_and_the_amplitudes_are_those_of_a_new_fit():
    moved = with_lead(rhythm_tracker(), 60)
    fitted = kfgen.fit(as_raw(rhythm(90, 250), 250), mains=50, lead_ms=60)
    assert moved.score.csd_deg > rhythm_tracker().score.csd_deg + 5
    assert moved.score.csd_deg == pytest.approx(fitted.score.csd_deg, abs=2)
    assert moved.score.bias_deg == pytest.approx(fitted.score.bias_deg, abs=4)
    assert moved.levels.amplitude_uv[50] == pytest.approx(fitted.levels.amplitude_uv[50], rel=0.05)


def test_scores_that_cannot_follow_are_said_to_be_old():
    verdict = verdict_of(with_lead(as_format_1(rhythm_tracker()), 60))
    assert verdict.level == "check"
    assert any("before the lead was changed" in reason for reason in verdict.reasons)


def test_generate_takes_a_lead_and_refuses_an_impossible_one(cli):
    rhythm_tracker().save("tracker.json")
    assert (
        json.loads(cli("generate", "tracker.json", "--lead-ms", 12, "--json")[1])["lead_ms"] == 12
    )
    assert (
        kfgen.generate(rhythm_tracker(), "b", lead_ms=12).tables
        == kfgen.Tracker.load("generated").tables
    )
    for lead_ms in (-1, "nan", 500):
        code, _, err = cli("generate", "tracker.json", f"--lead-ms={lead_ms}")
        assert code == 2
        assert "--lead-ms" in err
