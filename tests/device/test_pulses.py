"""What the application does with its pin, on the virtual board."""

import numpy as np
import pytest

import kfgen
from device.rig import RHYTHM_HZ, Rig, connected, firing, project, tracker


def test_it_starts_disarmed_and_fires_nothing():
    rig, device = connected()
    rig.assert_idle()
    status = device.status()
    assert (status.armed, status.fault, status.pulses) == (False, None, 0)
    assert status.refused["disarmed"] > 0


def test_the_timer_makes_both_edges_at_the_logged_times():
    rig, device = firing(tracker(burst=3, width_ms=2), echo_ns=300_000)
    device.wait(2)
    device.disarm()
    pulses, edges = device.pulses, rig.edges_s[: 2 * (len(device.pulses) - 1)].reshape(-1, 2)
    assert len(pulses) == len(rig.rises_s) > 15
    assert np.diff(edges, axis=1) == pytest.approx(0.002, abs=1e-9)
    assert np.ptp(rig.rises_s - [pulse.onset for pulse in pulses]) < 2e-7
    assert [pulse.position for pulse in pulses[:4]] == [0, 1, 2, 0]
    # The stimulator's answer comes after the constant delay of every edge, and its own.
    assert [p.confirmed - p.onset for p in pulses] == pytest.approx(
        [0.0005] * len(pulses), abs=2e-7
    )


@pytest.mark.parametrize("source", ["ads1299", "adc"])
def test_pulses_land_on_the_phase_that_is_set(source):
    _, device = connected(tracker(source))
    for phase_deg in (180, 45):
        device.set(phase_deg=phase_deg)
        before = len(device.pulses)
        device.arm()
        device.wait(4)
        device.disarm()
        pulses = device.pulses[before + 3 :]
        due_s = np.array([pulse.onset + pulse.lead_ms / 1000 for pulse in pulses])
        assert len(pulses) > 3
        assert (360 * RHYTHM_HZ * due_s) % 360 == pytest.approx(phase_deg, abs=3)
    assert pulses[0].trial_type == "phase_45"


def test_a_threshold_above_the_rhythm_stops_the_pulses():
    rig, device = firing()
    device.set(amplitude_uv=60)
    device.wait(0.05)
    fired = len(rig.rises_s)
    device.wait(2)
    assert len(rig.rises_s) == fired
    assert device.status().threshold_uv == pytest.approx(60, rel=1e-3)
    device.set(amplitude_uv=20)
    device.wait(1)
    assert len(rig.rises_s) > fired


@pytest.mark.parametrize("clock_error", [-0.025, 0.025])
def test_intervals_are_in_true_time_whatever_the_converters_clock(clock_error):
    rig, device = firing(tracker(burst=2, min_interval_s=0.285), clock_error=clock_error)
    device.wait(5)
    gaps = np.diff(rig.rises_s)
    assert device.status().measured_rate_hz == pytest.approx(1000 * (1 + clock_error), rel=1e-5)
    assert gaps[::2] == pytest.approx(0.01, abs=2e-6)
    assert gaps[::2].min() >= 0.01 - 1e-9
    assert gaps[1::2].min() >= 0.285
    assert not [entry for entry in device.read().entries if entry.kind == "withheld"]


def test_every_counter_may_wrap_within_a_session():
    rig = Rig(project(tracker()), first_tick=2**32 - 30_000_000, echo_ns=0)
    rig.set(samples=2**32 - 3500, log_added=2**32 - 20, log_taken=2**32 - 20)
    device = kfgen.Device(rig)
    device.arm()
    device.wait(6)
    device.disarm()
    pulses = device.pulses
    assert pulses[0].sample < 2**32 < pulses[-1].sample
    assert np.diff([pulse.confirmed for pulse in pulses]) == pytest.approx(0.3, abs=0.002)
    assert len(pulses) == len(rig.rises_s)
    assert device.status().fault is None


def test_disarming_cuts_a_pulse_short():
    rig, device = firing(tracker(width_ms=10))
    device.wait(0.02)
    rig.run_until(lambda: rig.get("level"))
    device.disarm()
    assert np.diff(rig.edges_s)[-1] < 0.002
    rig.assert_idle()


def test_a_pulse_that_is_set_but_not_yet_due_is_cancelled():
    rig, device = connected(tracker("serial"))
    device.arm()
    for block in np.split(np.tile(rig.counts[:, 1:2], (2, 1)), 80):
        device.feed(block, np.zeros(50, int))
        if device.status().pulses:
            break
    device.disarm()
    assert "cancelled" in [entry.kind for entry in device.read().entries]
    assert len(rig.edges_s) == len(device.pulses) == 0


def test_it_disarms_itself_after_the_last_burst_of_the_budget():
    rig, device = firing(tracker(burst=2, max_pulses=5))
    device.wait(2)
    assert np.diff(rig.edges_s)[::2] == pytest.approx([0.001] * 4)
    assert device.status().fault is None
    rig.assert_idle()
    with pytest.raises(kfgen.KfgenError, match="budget is used up"):
        device.arm()


def test_a_sham_is_logged_and_leaves_the_pin_alone():
    rig, device = firing(tracker(phase_deg="random", sham_deg="peak"))
    device.wait(3)
    device.disarm()
    assert {pulse.trial_type for pulse in device.pulses} == {"random", "sham_peak"}
    assert len(rig.rises_s) == sum(not pulse.sham for pulse in device.pulses)


def test_an_active_low_output_idles_high():
    rig, device = firing(tracker(polarity="low"))
    device.disarm()
    assert (rig.get("level"), device.info.polarity) == (1, "low")
    assert np.diff(rig.edges_s)[0] == pytest.approx(0.001)


def test_the_switch_arms_with_no_host_but_not_if_it_was_closed_at_boot():
    rig = Rig(project(tracker()), switch_closed=1)
    rig.assert_idle()
    for closed, seconds in ((0, 0.1), (1, 0.005), (0, 0.1)):  # a bounce
        rig.set(switch_closed=closed)
        rig.sleep(seconds)
        assert not rig.get("armed")
    rig.set(switch_closed=1)
    rig.sleep(5)
    assert len(rig.rises_s) > 10
    assert rig.get("led")
    with kfgen.Device(rig) as visitor:
        assert visitor.status().armed_by == "switch"
    assert rig.get("armed")
    rig.set(switch_closed=0)
    rig.sleep(0.025)
    rig.assert_idle()
    assert rig.get("longest_unfed") < 100e6  # ns: a tenth of the watchdog's time


def test_opening_the_switch_overrules_the_host():
    rig, _ = firing(switch_closed=1)
    rig.set(switch_closed=0)
    rig.sleep(0.025)
    rig.assert_idle()


def test_tacs_reaches_the_analog_output_and_a_stall_returns_it_to_zero():
    rig, device = connected(tracker(output="tacs", tacs_ramp_s=0.2))
    device.arm()
    device.wait(3)
    rig.run_until(lambda: rig.get("analog") > 30_000)
    rig.set(chip_converting=0)
    rig.sleep(0.025)
    assert rig.get("analog") == 0
    assert len(rig.edges_s) == 0


def test_tacs_fades_out_and_disarms_when_its_time_is_up():
    rig, device = connected(tracker(output="tacs", tacs_ramp_s=0.2, tacs_duration_s=1))
    device.arm()
    levels = []
    while rig.get("armed") and len(levels) < 2000:
        device.wait(0.003)
        levels.append(abs(rig.get("analog")))
    assert max(levels) > 30_000
    assert max(levels[-10:]) < 3000
    assert device.status().fault is None
    rig.assert_idle()


def _replayed(realtime):
    rig, device = connected(tracker("serial", burst=3))
    device.arm()
    device.feed(np.tile(rig.counts[:, 1:2], (10, 1)), np.zeros(20_000, int), realtime=realtime)
    device.wait(0.2)
    return rig, device.status().pulses


def test_a_replay_in_real_time_drives_every_pulse():
    rig, requested = _replayed(realtime=True)
    assert len(rig.rises_s) == requested > 100


def test_a_fast_replay_keeps_the_limits_in_true_time():
    rig, requested = _replayed(realtime=False)
    assert 2 <= len(rig.rises_s) < requested / 4
    bursts = np.split(rig.rises_s, np.flatnonzero(np.diff(rig.rises_s) >= 0.25) + 1)
    assert max(map(len, bursts)) <= 3
    assert np.diff(rig.rises_s).min() >= 0.01 - 1e-9
