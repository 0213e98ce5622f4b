"""The second rhythm, run by the C on sources whose phases and amplitudes are known."""

import json
from pathlib import Path

import numpy as np
import pytest

import kfgen
from kfgen.fitting import with_lead
from kfgen.project import verdict_of
from kfgen.simulation import summarise
from simulation.two_sites import RATE, asking, recording, two_site_tracker, two_sources
from waveforms import as_raw, rhythm, rhythm_tracker

IN_PHASE = {"phase_difference_deg": "in-phase"}


def mean_deg(values):
    return np.angle(np.sum(values / np.abs(values)), deg=True)


def off_deg(degrees):
    return abs((degrees + 180) % 360 - 180)


def at(source, run, name=None):
    """The source at each trial's pulse on the phase, after the lead."""
    chosen = [e for e in run.events if name in (None, e.trial_type) and e.at_ms == 0 and not e.sham]
    times_s = np.array([event.onset + event.lead_ms / 1000 for event in chosen])
    return np.interp(times_s * RATE, np.arange(len(source)), source)


def test_in_phase_and_anti_phase_trials_differ_by_half_a_turn():
    uv, left, right = two_sources(900, seed=1)
    tracker, means = two_site_tracker(), []
    run = kfgen.simulate(tracker, recording(uv))
    scores = summarise(tracker, recording(uv), run)["conditions"]
    for name in ("in_phase", "anti_phase"):
        differences = at(right, run, name) / at(left, run, name)
        assert len(differences) > 50
        assert abs(np.mean(differences / np.abs(differences))) > 0.75
        assert off_deg(mean_deg(at(left, run, name)) - 180) < 10
        assert abs(scores[name]["second"]["bias_deg"]) < 15
        means.append(mean_deg(differences))
    assert off_deg(means[0]) < 15
    assert off_deg(means[1] - means[0] - 180) < 15


@pytest.mark.parametrize("lead_ms", [None, 40])
def test_a_difference_keeps_its_sign_at_any_phase_and_lead(lead_ms):
    uv, left, right = two_sources(900, seed=1)
    tracker = asking({"phase_deg": "random", "phase_difference_deg": 90})
    run = kfgen.simulate(with_lead(tracker, lead_ms) if lead_ms else tracker, recording(uv))
    assert off_deg(mean_deg(at(right, run) / at(left, run)) - 90) < 10


@pytest.mark.parametrize("pulses", [[{}], [{"at_ms": -30, "output": 2}, {}]])
def test_the_seconds_own_phase_holds_at_the_pulse_that_is_on_the_phase(pulses):
    uv, _, right = two_sources(900, seed=1)
    run = kfgen.simulate(asking({"second_phase_deg": "falling", "pulses": pulses}), recording(uv))
    assert off_deg(mean_deg(at(right, run)) - 90) < 10


def test_spindle_power_sorts_the_peaks_of_a_slow_wave():
    def night(seconds, seed):
        uv, slow, spindle = two_sources(seconds, seed, (0.8, 13))
        return as_raw(6 * uv[0] + uv[1], RATE, ["Fz"]), slow, spindle

    protocol = kfgen.read_protocol("spindle-power")
    tracker = kfgen.fit(night(300, 2)[0], rhythm="slow", protocol=protocol, mains=50)
    assert np.mean(tracker.second.settings.band_hz) == pytest.approx(13, abs=0.5)
    raw, slow, spindle = night(900, 3)
    run = kfgen.simulate(tracker, raw)
    high, low = (np.abs(at(spindle, run, c.name)) for c in protocol.condition)
    assert min(len(high), len(low)) > 15
    assert np.median(high) > np.quantile(np.abs(spindle), 0.7)
    assert np.median(low) < np.quantile(np.abs(spindle), 0.45)
    assert off_deg(mean_deg(at(slow, run))) < 15


def test_its_window_keeps_its_share_when_the_signal_shrinks():
    uv = two_sources(900, seed=1)[0] * [[1], [0.7], [1]]
    run = kfgen.simulate(asking({"second_amplitude_quantiles": (0.5, 1)}), recording(uv))
    assert run.closed("second")[run.time > 400].mean() == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("shape", ["step", "tail"])
def test_an_artefact_on_its_channel_alone_closes_its_gate_for_a_while(shape):
    uv, tracker = two_sources(120, seed=4)[0].copy(), asking({"second_amplitude_uv": (0, 1e4)})
    uv[1, 60 * RATE :] += 500 * (shape == "step" or np.exp(-np.arange(60 * RATE) / 3))
    run = kfgen.simulate(tracker, recording(uv), armed=False)
    assert run.closed("second")[(run.time >= 60) & (run.time < 60.4)].all()
    assert run.closed("second")[run.time > 61].mean() < 0.02
    assert not run.closed("innovation")[60 * RATE : 61 * RATE].any()


def test_its_gate_opens_again_after_the_mains_has_grown_for_good():
    uv = two_sources(120, seed=4)[0].copy()
    uv[1, 30 * RATE :] += 300 * np.sin(2 * np.pi * 50 * np.arange(90 * RATE) / RATE)
    run = kfgen.simulate(asking({"second_amplitude_uv": (0, 1e4)}), recording(uv), armed=False)
    assert run.closed("second")[run.time > 35].mean() < 0.02


def test_no_phase_is_taken_from_a_second_rhythm_that_has_gone():
    uv, _, right = two_sources(120, seed=4)
    uv = uv.copy()
    uv[1, 30 * RATE :] -= 8 * right.real[30 * RATE :]
    onsets = kfgen.simulate(asking(IN_PHASE), recording(uv)).trigger_time
    assert (onsets < 30).sum() > 5
    assert not (onsets > 50).any()


def test_a_condition_that_does_not_ask_is_not_held_back():
    uv = two_sources(120, seed=4)[0]
    never = {"name": "never", "second_amplitude_uv": (900, 1000)}
    run = kfgen.simulate(asking(never, {"name": "free", "repeats": 99}, timeout_s=2), recording(uv))
    assert {event.trial_type for event in run.events if not event.timed_out} == {"free"}


def test_it_survives_the_file_and_another_protocol_and_shows_in_the_report(cli):
    two_site_tracker().save("tracker.json")
    cli("generate", "tracker.json", "--protocol", "harpull-mu", "--out", "plain")
    assert kfgen.Tracker.load("plain").channels == ("C3",)
    assert "KF_BRAIN_STATE" not in Path("plain/src/kf_build.h").read_text()
    words = ("generate", "plain/tracker.json", "--protocol", "two-site-synchrony")
    assert "only a fit can change that" in cli(*words)[2]
    document = json.loads(cli(*words, "--second-channel", "C4", "--json")[1])
    assert kfgen.Tracker.load("generated").tables == two_site_tracker().tables
    assert document["second"]["peak_hz"] == pytest.approx(10.8, abs=0.4)
    assert document["forecast"]["conditions"]["anti_phase"]["second_error"]["csd_deg"] < 35
    page = Path("generated/report.html").read_text("utf-8")
    assert "anti_phase trials waited for a phase difference of 180° ± 30°" in page
    assert "<td>C4</td><td></td><td>second rhythm</td>" in page


def test_the_phase_of_a_second_rhythm_that_is_not_there_stops_the_session():
    protocol = kfgen.Protocol(condition=[IN_PHASE], second_channel="X")
    uv = two_sources(120, seed=0)[0] * [[1], [0], [1]]
    tracker = kfgen.fit(recording(uv), spatial=kfgen.Spatial(channel="C3"), protocol=protocol)
    verdict = verdict_of(tracker)
    assert verdict.level == "stop"
    assert "The second rhythm has no clear peak" in verdict.reasons[0]


def test_two_laplacians_and_a_muscle_share_a_boards_inputs():
    names = ["C3", "FC1", "FC5", "CP1", "CP5", "C4", "FC2", "FC6", "CP2", "CP6", "EMG"]
    raw = as_raw([rhythm(30, RATE, seed=seed) for seed in range(len(names))], RATE, names)
    protocol = kfgen.read_protocol("two-site-synchrony").replace(muscle_channels="EMG")
    tracker = kfgen.fit(raw, protocol=protocol, target="teensy41", model="white", holdout=0)
    assert len(tracker.channels) == 8
    assert (tracker.spatial.channels[0], tracker.second.spatial.channels[0]) == ("C3", "C4")


@pytest.mark.parametrize(
    ("condition", "settings", "words"),
    [
        (IN_PHASE, {}, "none is chosen"),
        (IN_PHASE, {"second_channel": "C3"}, "nearly those of the first.*--second-laplacian"),
        (IN_PHASE, {"second_channel": "C5"}, "for the second rhythm, there is no .* 'C5'"),
        (IN_PHASE, {"second_band_hz": (30, 20)}, "Give --second-band LO HI"),
        (IN_PHASE, {"second_band_hz": (20, 30)}, "keep no difference of phase"),
        (IN_PHASE, {"second_channel": "C4", "second_laplacian": "C4"}, "Give one"),
        (IN_PHASE, {"second_weights": "absent.tsv"}, "absent.tsv"),
        (IN_PHASE | {"second_phase_deg": 0}, {}, "two aims"),
        ({"phase_difference_deg": "peak"}, {}, "in-phase or anti-phase"),
        ({"second_phase_deg": "random"}, {}, "cannot be random"),
    ],
)
def test_an_impossible_design_is_refused_with_the_reason(condition, settings, words):
    raw, spatial = recording(two_sources(120, seed=0)[0]), kfgen.Spatial(channel="C3")
    with pytest.raises(kfgen.InputError, match=words):
        protocol = kfgen.Protocol(condition=[condition], **settings)
        kfgen.fit(raw, spatial=spatial, protocol=protocol, model="white")


def test_a_tracker_without_one_cannot_be_given_one():
    with pytest.raises(kfgen.InputError, match="fitted without one"):
        rhythm_tracker().with_protocol(kfgen.read_protocol("two-site-synchrony"))
