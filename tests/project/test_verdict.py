"""The verdict, which comes from running the whole protocol on the tracker's held-out EEG."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import kfgen
from kfgen.project import verdict_of
from kfgen.project.report.page import render_report
from kfgen.simulation import forecast_session, summarise
from kfgen.tracker import tracker_text
from waveforms import as_raw, noise_tracker, rhythm, rhythm_tracker, sine_tracker

LOW, HIGH = (
    {"name": n, "amplitude_quantiles": q} for n, q in (("low", (0, 0.1)), ("high", (0.5, 1)))
)


def under(**settings):
    return rhythm_tracker().with_protocol(kfgen.Protocol(**settings))


@cache
def unseen():
    return as_raw(rhythm(900, 250, seed=5), 250)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"min_interval_s": 0.5, "amplitude_quantile": 0.7},
        {"min_interval_s": 20, "jitter_s": 30},
    ],
)
def test_the_forecast_holds_for_a_session_that_it_did_not_see(settings):
    tracker = under(**settings)
    forecast = forecast_session(tracker)
    real = summarise(tracker, unseen(), kfgen.simulate(tracker, unseen()))
    assert forecast.pulses_per_minute == pytest.approx(real["pulses"] / 15, rel=0.2)
    assert forecast.overall.error.csd_deg == pytest.approx(real["at_pulses"]["csd_deg"], abs=6)
    assert forecast.overall.gate == "amplitude"


def test_the_length_of_a_session_counts_its_blocks_rests_and_budget():
    design = {"phase_deg": [0, 180], "sham_deg": [0], "min_interval_s": 2, "amplitude_quantile": 0}
    for settings, expected_s in (
        ({"blocks": 4, "rest_s": 100}, 12 * 2.05 + 300),
        ({"max_pulses": 20}, 30 * 2.05),
    ):
        tracker = sine_tracker().with_protocol(kfgen.Protocol(**design, **settings))
        assert forecast_session(tracker).session_s == pytest.approx(expected_s, rel=0.03)


def test_a_protocol_that_fires_nothing_is_stopped_and_invites_no_upload(cli):
    rhythm_tracker().save("tracker.json")
    words = ("generate", "tracker.json", "--target", "teensy41", "--range-uv")
    assert "upload" in cli(*words, 500)[1]
    code, out, err = cli(*words, 5)
    assert code == 0
    assert "Do not go ahead" in out
    assert "range gate was closed" in " ".join(out.split())
    assert "upload" not in out + err + Path("generated/report.html").read_text("utf-8")


def test_a_tracker_with_no_board_says_how_to_run_it(cli):
    rhythm_tracker().save("tracker.json")
    assert "kfgen run 'p 1' --input" in cli("generate", "tracker.json", "--out", "p 1")[1]


def test_generate_gives_the_verdict_that_fit_gave(cli):
    as_raw(rhythm(60, 250), 250).save("rest_raw.fif", verbose="error")
    fitted = json.loads(cli("fit", "rest_raw.fif", "--stability", 40, "--json")[1])
    cli("fit", "rest_raw.fif", "--out", "plain")
    changed = json.loads(cli("generate", "plain/tracker.json", "--stability", 40, "--json")[1])
    assert fitted["forecast"]["pulses_per_minute"] > 0
    assert changed["forecast"] == fitted["forecast"]


def test_gordons_stability_gate_is_judged_by_the_pulses_that_it_lets_through(data):
    raw = kfgen.read_recording(data / "eegmmidb" / "S022R04.edf")
    protocol = kfgen.read_protocol("gordon-2022").replace(blink_pairs=(), stability_deg=15)
    spatial = kfgen.Spatial(method="lcmv", near="AFF1h")
    verdict = verdict_of(kfgen.fit(raw, spatial=spatial, band=(5, 8), protocol=protocol))
    assert verdict.level != "go"
    assert verdict.forecast.overall.gate == "stability"
    assert any("stability gate" in text for _, text in verdict.findings)


def test_the_cost_of_a_limit_on_the_error_is_given_in_waiting_time():
    free, limited = verdict_of(under()), verdict_of(under(max_error_deg=8))
    extra_s = limited.forecast.overall.wait_s - free.forecast.overall.wait_s
    assert extra_s > 0.1
    assert f"adds {extra_s:.2g} s of waiting" in dict(limited.rows)["--max-error"]


def test_a_few_lucky_cycles_do_not_hide_a_larger_expected_error():
    tracker = under(amplitude_quantile=0.98)
    quality = replace(tracker.levels.quality, error_deg=200)
    doubtful = tracker.model_copy(update={"levels": replace(tracker.levels, quality=quality)})
    verdict = verdict_of(doubtful)
    assert verdict.forecast.overall.error.csd_deg < 35
    assert verdict.level == "stop"
    assert "but expect" in dict(verdict.rows)["at pulses"]


def test_the_rhythm_gate_is_said_to_be_off_only_without_a_rhythm():
    assert "off, because the fit found no rhythm" in render_report(noise_tracker())
    assert "off, because" not in render_report(rhythm_tracker())


def test_each_condition_has_its_own_wait_and_error():
    tracker = under(condition=[LOW, HIGH], min_interval_s=1)
    low, high = forecast_session(tracker).conditions.values()
    assert low.wait_s > high.wait_s
    assert low.error.csd_deg > 1.5 * high.error.csd_deg
    page = render_report(tracker)
    assert "<h2>The design</h2>" in page
    assert f"<td>low</td><td>{low.wait_s:.2g} s</td>" in page


@pytest.mark.parametrize("timeout_s", [0, 2])
def test_a_condition_that_can_never_fire_is_named_and_the_others_are_not(timeout_s):
    never = {"name": "huge", "amplitude_uv": (900, 1000)}
    verdict = verdict_of(under(condition=[never, {"amplitude_uv": (0, 900)}], timeout_s=timeout_s))
    assert verdict.level == "stop"
    assert [reason.partition(" never fired")[0] for reason in verdict.reasons] == [
        "The condition 'huge'"
    ]
    assert verdict.forecast.session_s is None


def test_a_channel_that_was_not_kept_is_admitted():
    verdict = verdict_of(sine_tracker().with_protocol(kfgen.Protocol(blink_pairs=[["X1", "X2"]])))
    assert verdict.forecast.pulses_per_minute > 15
    assert any("X1, X2, which the tracker did not keep" in text for text in verdict.reasons)


@pytest.mark.parametrize(("settings", "level"), [({}, "go"), ({"range_uv": 5}, "check")])
def test_a_format_1_tracker_says_that_its_protocol_was_not_run(settings, level):
    tracker = kfgen.Tracker.load(Path(__file__).with_name("format-1.json"))
    tracker = tracker.with_protocol(kfgen.Protocol(**settings))
    findings = {text: level for level, text in verdict_of(tracker).findings}
    assert [findings[text] for text in findings if "was not run" in text] == [level]


def test_many_fast_channels_keep_the_tracker_small_and_its_signal_whole():
    rng = np.random.default_rng(0)
    uv = rhythm(80, 2000) + rng.normal(0, 5, (32, 160_000)) + rng.normal(0, 1e4, (32, 1))
    weights = {f"X{index}": 1 / 32 for index in range(32)}
    tracker = kfgen.fit(as_raw(uv, 2000), spatial=kfgen.Spatial(weights=weights), model="white")
    assert len(tracker_text(tracker)) < 800_000
    assert tracker.excerpt.thinning > 1
    _, signal = tracker.excerpt.read(tracker)
    held_out = np.array(tracker.spatial.weights) @ uv[:, 120_000:][:, : len(signal.uv)]
    assert len(signal.uv) > 39_000
    assert np.std(signal.uv - held_out) < 0.02
