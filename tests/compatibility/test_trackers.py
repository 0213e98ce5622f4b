"""A tracker of format 1 opens whole, and gives the release's bits."""

import json

import numpy as np
import pytest

import kfgen
from compatibility.release import GATES, TRACKERS, assert_kept, digest, document, recording

pytestmark = pytest.mark.usefixtures("blank_figures")


def results(run, stored):
    """The core's own integers, so that no platform's rounding is pinned."""
    scaling, events = stored["scaling"], run.events
    unit_uv = scaling["uv_per_output"]
    times = [(e.sample, e.onset * 1e7, e.duration * 1e7, e.lead_ms * 1e4) for e in events]
    aims = [
        (e.sham, e.position, e.target_deg / 360 * 2**32, e.amplitude_uv / unit_uv) for e in events
    ]
    return {
        "phase": [digest(run.phase / np.pi * 2**31)],
        "amplitude": [digest(run.amplitude / unit_uv)],
        "signal": [digest(run.signal / scaling["uv_per_state"])],
        "tacs": [digest(run.tacs * 32767)],
        "gates": [digest(run.gates % 2 ** len(GATES))],
        "closed": [f"{gate} {run.closed(gate).sum()}" for gate in GATES],
        "refused": [f"{gate} {run.refused[gate]}" for gate in GATES],
        "events": [f"{len(events)} rows", digest(times), digest(aims)],
        "trigger_time": [digest(run.trigger_time * 1e7)],
        "trial_type": [str([e.trial_type for e in events[:10]])],
    }


def lost(old, new, place=""):
    """Where `new` lacks or changes a value of `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [x for key in old for x in lost(old[key], new.get(key, ...), f"{place}/{key}")]
    return [] if old == new else [place]


@pytest.mark.parametrize("route", ["loaded", "saved", "generated", "same protocol"])
@pytest.mark.parametrize("name", TRACKERS)
def test_phases_and_pulses_are_the_same_bit_for_bit(name, route, cli):
    tracker, stored = kfgen.Tracker.load(TRACKERS[name]), document(name)
    if route == "saved":
        tracker.save("again.json")
        tracker = kfgen.Tracker.load("again.json")
    elif route == "generated":
        assert cli("generate", TRACKERS[name])[0] == 0
        tracker = "generated"
    elif route == "same protocol":
        tracker = tracker.with_protocol(tracker.protocol)
    assert_kept(f"tracker-{name}", results(kfgen.simulate(tracker, recording(stored)), stored))


@pytest.mark.parametrize("name", TRACKERS)
def test_no_value_is_lost_by_opening_and_saving(name, tmp_path):
    kfgen.Tracker.load(TRACKERS[name]).save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text("utf-8"))
    versions = {"/format", "/kfgen", "/checksum", "/tables/format", "/tables/check"}
    assert set(lost(document(name), again)) <= versions
