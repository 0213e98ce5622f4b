"""The continuous output."""

import numpy as np
import pytest

import kfgen
from kfgen.simulation.summary import summarise
from waveforms import as_raw, rhythm, rhythm_tracker, sine, sine_tracker


def output(tracker, uv, armed=True, **settings):
    tracker = tracker.with_protocol(kfgen.Protocol(output="tacs", **settings))
    return kfgen.simulate(tracker, as_raw(uv, 250), armed=armed)


@pytest.mark.parametrize("offset", [0, 90, 180])
def test_a_unit_sine_at_the_chosen_offset_after_a_ramp(offset):
    run = output(sine_tracker(), sine(10, 250), phase_deg=offset)
    held = run.time + 0.002
    assert run.tacs[1250:] == pytest.approx(
        np.cos(20 * np.pi * held - np.radians(offset))[1250:], abs=0.03
    )
    assert np.all(np.abs(run.tacs) <= np.maximum(run.time - 0.4, 0) / 2 + 0.01)
    assert not run.events


def test_on_a_real_looking_rhythm_it_is_locked_smooth_and_free_of_dc():
    tracker = rhythm_tracker().with_protocol(kfgen.Protocol(output="tacs"))
    raw = as_raw(rhythm(200, 250, seed=1), 250)
    run = kfgen.simulate(tracker, raw)
    result = summarise(tracker, raw, run)["tacs"]
    assert result["plv"] > 0.8
    assert abs(result["bias_deg"]) < 6
    assert result["on_s"] > 180
    assert np.abs(np.diff(run.tacs)).max() <= 1.5 * 2 * np.pi * 13 / 250 + 1e-4
    assert np.abs(np.cumsum(run.tacs)).max() / 250 < 0.1


@pytest.mark.parametrize("lost", [0.0, np.nan, rhythm(5, 250, uv=0.5)])
def test_it_fades_when_tracking_is_lost_and_returns(lost):
    uv = sine(20, 250)
    uv[2000:3250] = lost
    size = np.abs(output(sine_tracker(), uv).tacs)
    assert size[2025:2050].max() > 0.5
    assert size[2500:3250].max() < 0.005
    assert size[-100:].max() > 0.95


def test_it_stops_at_its_duration_and_is_silent_when_disarmed():
    size = np.abs(output(sine_tracker(), sine(20, 250), tacs_duration_s=5).tacs)
    assert (size[250:1400].reshape(-1, 25).max(axis=1) > 0.02).all()
    assert size[2000:].max() < 0.005
    assert not output(sine_tracker(), sine(5, 250), armed=False).tacs.any()


def test_a_sham_ramps_up_and_down_and_lasts_as_long_as_the_real_thing():
    settings = {"tacs_ramp_s": 1, "tacs_duration_s": 8}
    real = output(sine_tracker(), sine(10, 250), **settings)
    sham = output(sine_tracker(), sine(10, 250), tacs_sham_s=2, **settings)
    start_s = real.time[np.flatnonzero(real.tacs)[0]]
    envelope = np.interp(sham.time - start_s, [0, 1, 3, 4], [0, 1, 1, 0])
    wave = -np.cos(20 * np.pi * (sham.time + 0.002))
    assert sham.tacs == pytest.approx(envelope * wave, abs=0.06)
    assert sham.gates.tolist() == real.gates.tolist()
