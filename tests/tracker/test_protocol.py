"""Settings from Python, files and options."""

import csv
import json
from pathlib import Path

import mne
import numpy as np
import pytest
from mne_bids import events_file_to_annotation_kwargs

import kfgen
from kfgen.simulation.pulse_table import read_events
from waveforms import as_raw, sine, sine_tracker

pytestmark = pytest.mark.usefixtures("blank_figures")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"min_interval_s": 0.05}, "under the hard limit of 0.1 s"),
        ({"min_interval_s": 1, "hard_min_interval_s": 2}, "under the hard limit of 2 s"),
        ({"hard_min_interval_s": 0.01}, "greater than or equal to 0.1"),
        ({"min_interval_s": float("nan")}, "finite"),
        ({"min_interval_s": True}, "give it a value"),
        ({"width_ms": 50}, "over the hard limit of 10"),
        ({"burst": 11}, "over the hard limit of 10"),
        ({"burst": 2, "burst_rate_hz": 500}, "over the hard limit of 200"),
        ({"burst": 2, "width_ms": 6}, "over half the time"),
        ({"burst": 3, "max_pulses": 2}, "less than one burst"),
        ({"max_pulses": 0}, "max_pulses is 0"),
        ({"phase_deg": "top"}, "not a phase"),
        ({"phase_deg": 720}, "not a phase"),
        ({"phase_deg": []}, "1 to 40 phases"),
        ({"phase_deg": ["sweep"] * 3}, "1 to 40 phases"),
        ({"output": "tacs", "phase_deg": "sweep"}, "one fixed phase"),
        ({"range_channels": "all"}, "Set range_uv"),
        ({"amplitude_uv": 0, "amplitude_quantile": 0.9}, "two thresholds"),
        ({"condition": [{"pulses": [{"at_ms": -2.5}, {}]}]}, "give each its own output"),
        ({"condition": [{"pulses": [{"at_ms": 3}]}]}, "no pulse is on the phase"),
        ({"condition": [{"pulses": [{"output": 5}]}]}, "condition 1: pulse 1: output is 5"),
        ({"condition": [{"pulses": [{}, {"output": 2}]}], "hard_max_burst": 1}, "all outputs"),
        ({"condition": [{"marker": 256}]}, "marker is 256"),
        ({"condition": [{"name": "a\tb"}]}, "cannot be a trial_type"),
        ({"condition": [{}, {}]}, "2 conditions are called 'trough'"),
        ({"condition": [{"amplitude_quantiles": [0.6, 0.4]}]}, "lower edge first"),
        ({"condition": [{"jitter_s": 1}]}, "move it above"),
        ({"condition": [{}], "burst": 2}, "does not apply"),
        ({"condition": [{"repeats": 60}], "blocks": 20}, "could not finish"),
        ({"output": "tacs", "jitter_s": 1}, "tACS has no trials"),
        ({"output": "tacs", "tacs_sham_s": 30, "tacs_duration_s": 30}, "no sham"),
        ({"min_interval": 3}, "Did you mean min_interval_s"),
    ],
)
def test_unsafe_and_impossible_settings_are_refused(settings, words):
    with pytest.raises(kfgen.InputError, match=words):
        kfgen.Protocol(**settings)


def test_phases_in_any_spelling():
    protocol = kfgen.Protocol(phase_deg=np.array([-90, 360]), sham_deg=["Trough", "45"])
    assert [c.name for c in protocol.conditions] == [
        "rising",
        "peak",
        "sham_trough",
        "sham_phase_45",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("min_interval_s = 2,5", "not valid TOML"),
        ("format = 3\nburst = 2", "Upgrade kfgen"),
        ("# nothing", "no settings"),
        ("[gates]\nrange_uv = 5", "no setting 'gates'"),
        ("self = 1", "no setting 'self'"),
    ],
)
def test_a_bad_file_is_named(text, words, tmp_path):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(kfgen.InputError, match=words) as caught:
        kfgen.read_protocol(tmp_path / "p.toml")
    assert "p.toml" in str(caught.value)


EVERYTHING = {
    **{"phase_deg": [0, 90], "sham_deg": [45], "tolerance_deg": 5, "schedule_seed": 7},
    **{"min_interval_s": 2, "max_pulses": 30, "burst": 2, "burst_rate_hz": 50, "width_ms": 0.5},
    **{"polarity": "low", "blank_ms": 30, "amplitude_quantile": 0.3},
    **{"blink_pairs": [["X1", "X2"]], "blink_uv": 200, "blink_window_ms": 60, "blink_hold_ms": 600},
    **{"range_uv": 300, "range_channels": ["X2"], "range_window_ms": 90, "range_hold_ms": 400},
    **{"stability_deg": 60, "stability_hold_ms": 300, "output": "pulses"},
    **{"max_error_deg": 40, "innovation_sd": 6, "innovation_hold_ms": 300},
    **{"rhythm_share": 0.3, "rhythm_window_s": 10},
    **{"jitter_s": 0.5, "timeout_s": 4, "blocks": 2, "rest_s": 9, "hold": "low"},
    **{"tacs_duration_s": 60, "tacs_ramp_s": 1, "tacs_fade_s": 1},
    **{"hard_min_interval_s": 1, "hard_max_pulses": 50, "hard_max_burst": 2},
    **{"hard_max_burst_rate_hz": 60, "hard_max_width_ms": 1},
}
OPTIONS = """--phase 0 falling --sham 45 --tolerance 5 --schedule-seed 7 --min-interval 2
--max-pulses 30 --burst 2 --burst-rate 50 --width-ms 0.5 --polarity low --blank-ms 30
--amplitude-quantile 0.3 --blink-pair X1 X2 --blink-uv 200 --blink-window-ms 60
--blink-hold-ms 600 --range-uv 300 --range-channels X2 --range-window-ms 90 --range-hold-ms 400
--stability 60 --stability-hold-ms 300 --output pulses --tacs-duration 60 --tacs-ramp 1
--tacs-fade 1 --hard-min-interval 1 --hard-max-pulses 50 --hard-max-burst 2
--hard-max-burst-rate 60 --hard-max-width-ms 1 --max-error 40 --innovation-sd 6
--innovation-hold-ms 300 --rhythm-share 0.3 --rhythm-window 10 --jitter 0.5 --timeout 4
--blocks 2 --rest 9 --hold low"""


def test_every_setting_is_the_same_from_python_a_file_and_options(cli):
    # The muscle gate and the second rhythm need other channels, and have tests of their own.
    names = {n for n in kfgen.Protocol.model_fields if not n.startswith(("muscle", "second"))}
    assert {*EVERYTHING, "amplitude_uv", "condition", "tacs_sham_s"} == names
    expected = sine_tracker().with_protocol(kfgen.Protocol(**EVERYTHING))
    sine_tracker().save("tracker.json")
    Path("p.toml").write_text("".join(f"{k} = {json.dumps(v)}\n" for k, v in EVERYTHING.items()))
    for options in (OPTIONS.split(), ["--protocol", "p.toml"]):
        assert cli("generate", "tracker.json", *options)[0] == 0
        assert kfgen.Tracker.load("generated").model_dump() == expected.model_dump()
    assert expected.tables.active_low == 1
    assert expected.channels == ("X0", "X2", "X1")
    assert "#define KF_HARD_INTERVAL 10000000L" in Path("generated/src/kf_build.h").read_text()


def test_options_override_the_file(cli):
    sine_tracker().save("tracker.json")
    cli("generate", "tracker.json", "--protocol", "harpull-mu", "--max-pulses", 36)
    protocol = kfgen.Tracker.load("generated").protocol
    assert (len(protocol.phase_deg), protocol.max_pulses) == (18, 36)


def test_a_repeated_list_adds_up_and_a_repeated_value_warns(cli):
    sine_tracker().save("tracker.json")
    options = "--phase peak --burst 2 --phase trough 90 --burst 3"
    code, _, err = cli("generate", "tracker.json", *options.split())
    protocol = kfgen.Tracker.load("generated").protocol
    assert (code, protocol.phase_deg, protocol.burst) == (0, (0, 180, 90), 3)
    assert "--burst is given twice, so 3 replaces 2" in err and "--phase is given" not in err


def test_another_protocol_file_keeps_the_polarity_and_the_hard_limits(cli):
    installed = kfgen.Protocol(polarity="low", hard_min_interval_s=2, hard_max_burst=1)
    sine_tracker().with_protocol(installed).save("tracker.json")
    _, out, _ = cli("generate", "tracker.json", "--protocol", "harpull-mu", "--amplitude-uv", 3)
    assert "active low; hard limits 2 s apart, 1 a burst" in out
    assert "amplitude above 3 µV" in out
    code, _, err = cli("generate", "tracker.json", "--protocol", "gordon-2022")
    assert code == 2
    assert "under the hard limit of 2 s" in err


def test_simulate_reports_conditions_and_gates_and_writes_bids_events(cli):
    protocol = kfgen.Protocol(
        phase_deg=[0, 180], sham_deg=90, burst=2, amplitude_uv=1, min_interval_s=1
    )
    kfgen.generate(sine_tracker().with_protocol(protocol))
    raw = as_raw(sine(30, 250), 250)
    raw.save("r_raw.fif", verbose="error")
    code, out, _ = cli(
        "simulate", "generated", "r_raw.fif", "--events", "e.tsv", "--trace", "t.npz", "--json"
    )
    result, trace = json.loads(out), np.load("t.npz")
    assert code == 0
    assert set(result["conditions"]) == {"peak", "trough", "sham_falling"}
    assert all(abs(c["bias_deg"]) < 1 and c["trials"] > 7 for c in result["conditions"].values())
    assert result["interval_s"]["min"] >= 1
    assert result["gates"]["settling"]["closed_s"] > 0.4
    assert result["pulses"] == 2 * result["bursts"] == 2 * len(trace["trigger_time"])
    assert len(trace["time"]) == len(trace["phase"]) == len(trace["amplitude"]) == raw.n_times
    assert trace["amplitude"][-1] == pytest.approx(20, rel=0.05)

    with Path("e.tsv").open() as file:
        assert next(csv.reader(file, delimiter="\t"))[:2] == ["onset", "duration"]
    found = events_file_to_annotation_kwargs("e.tsv")
    raw.set_annotations(mne.Annotations(found["onset"], found["duration"], found["description"]))
    assert len(raw.annotations) == result["pulses"] + result["shams"] == len(read_events("e.tsv"))
    assert set(raw.annotations.description) == set(result["conditions"])
    assert "sham_falling" in cli("simulate", "generated", "r_raw.fif")[1]
