"""A board that recovers an amplifier's clock from forwarded packets, on a virtual clock."""

import time

import numpy as np
import pytest

import kfgen
from device.amplifier import Amplifier
from device.rig import connected, tracker
from kfgen.device.refusals import RefusedError


def on_time(amplifier, at_least):
    """Every edge has the latency of the others, which is the filter's own on a sine."""
    latency_ms = amplifier.latency_ms
    assert len(latency_ms) >= at_least
    assert abs(np.median(latency_ms)) < 1
    assert np.ptp(latency_ms) < 0.5, latency_ms


@pytest.mark.parametrize("clock_error", [100e-6, -3000e-6])
def test_jitter_loss_and_drift_do_not_reach_the_edges(clock_error):
    line = {"jitter_ms": 3, "loss": 0.01}
    wraps = {"first_index": 2**32 - 4000, "first_tick": 2**32 - 50_000_000}
    amplifier = Amplifier(clock_error=clock_error, **wraps).armed(**line)
    amplifier.play(10, **line)
    on_time(amplifier, 30)
    assert amplifier.latency_ms[5:].std() < 0.05
    status = amplifier.device.status()
    assert status.measured_rate_hz == pytest.approx(1000 * (1 + clock_error), abs=0.03)
    assert 80 < status.missed_samples == status.stream.interpolated_samples < 160


def test_a_long_packet_gives_the_edges_of_single_samples():
    latencies = []
    for packet in (1, 4):
        amplifier = Amplifier(packet=packet).armed()
        amplifier.play(3)
        latencies.append(amplifier.latency_ms[-5:].mean())
    assert latencies[0] == pytest.approx(latencies[1], abs=0.02)


def test_it_does_not_arm_before_the_clock_is_locked():
    amplifier = Amplifier()
    amplifier.play(0.3)
    with pytest.raises(RefusedError, match="not started"):
        amplifier.device.arm()


def test_late_packets_withhold_pulses_and_leave_the_clock_alone():
    amplifier = Amplifier().armed()
    amplifier.play(2)
    before = len(amplifier.latency_ms)
    amplifier.play(3, delay_ms=20)
    assert len(amplifier.latency_ms) <= before + 1
    amplifier.play(2)
    on_time(amplifier, before + 5)
    status = amplifier.device.status()
    assert status.armed
    assert status.stream.late_pulses >= 9
    assert len(amplifier.device.pulses) == len(amplifier.latency_ms)


def test_packets_that_stay_late_disarm():
    amplifier = Amplifier().armed()
    amplifier.play(2)
    amplifier.play(8, delay_ms=20)
    on_time(amplifier, 3)
    status = amplifier.device.status()
    assert (status.armed, status.fault, status.stream.slips) == (False, "stall", 1)


def test_repeated_and_reordered_packets_are_counted_and_dropped():
    amplifier = Amplifier().armed()

    def disordered(sample):
        for shift in {10: [0, 0], 20: [], 21: [0, -1]}.get(sample % 100, [0]):
            amplifier.send(sample + shift)

    amplifier.play(3, send=disordered)
    on_time(amplifier, 8)
    stream = amplifier.device.status().stream
    assert (stream.repeated_packets, stream.reordered_packets, stream.restarts) == (30, 30, 0)


def test_a_long_gap_closes_the_gates_and_keeps_the_samples_numbers():
    amplifier = Amplifier().armed()
    amplifier.play(0.5, loss=1)
    edges = len(amplifier.rig.edges_s)
    amplifier.play(0.1)
    status = amplifier.device.status()
    assert "missing" in status.gates
    assert len(amplifier.rig.edges_s) == edges
    assert (status.missed_samples, status.samples, status.stream.next_index) == (500, 2200, 2200)
    amplifier.play(3)
    assert len(amplifier.rig.edges_s) > edges


@pytest.mark.parametrize("jump", [-1600, -200, -(2**30)])
def test_a_restarted_counter_holds_fire_until_the_clock_is_locked_again(jump):
    amplifier = Amplifier().armed()
    amplifier.offset += jump
    amplifier.play(0.1)
    edges = len(amplifier.rig.edges_s)
    amplifier.play(0.8)
    assert len(amplifier.rig.edges_s) == edges
    amplifier.play(3)
    assert len(amplifier.rig.edges_s) > edges
    assert np.abs(amplifier.latency_ms).max() < 2
    stream = amplifier.device.status().stream
    assert (stream.restarts, stream.repeated_packets, stream.stray_packets) == (1, 0, 0)


def test_a_stall_disarms_and_its_backlog_fires_nothing():
    amplifier = Amplifier().armed()
    amplifier.play(1)
    amplifier.device.wait(3)
    edges = len(amplifier.rig.edges_s)
    amplifier.play(6)
    status = amplifier.device.status()
    assert (status.fault, status.stream.stalls, len(amplifier.rig.edges_s)) == ("stall", 1, edges)
    assert "stream stopped" in status.advice
    amplifier.device.clear()
    amplifier.armed().play(2)
    on_time(amplifier, edges / 2 + 5)


def test_a_stream_at_another_rate_is_a_fault():
    amplifier = Amplifier(clock_error=1)
    amplifier.play(10)
    assert amplifier.device.status().fault == "rate"


def test_samples_that_are_not_numbers_are_missing():
    amplifier = Amplifier().armed()
    amplifier.device.forward(amplifier.sample, np.array([[np.nan]]))
    assert "missing" in amplifier.device.status().gates


def test_a_board_with_a_converter_takes_no_stream():
    with pytest.raises(kfgen.InputError, match="--source stream"):
        connected()[1].forward(0, np.zeros((1, 1)))


def test_the_native_stand_in_locks_to_a_forwarded_stream(tmp_path):
    kfgen.generate(tracker("stream"), tmp_path)
    with kfgen.Device(f"native:{tmp_path}") as device:
        start_s, sent = time.monotonic(), 0
        while not (rate_hz := device.status().measured_rate_hz) and sent < 60_000:
            for _ in range(50):
                time.sleep(0.002)
                due = int((time.monotonic() - start_s) * 1000)
                device.forward(sent, np.zeros((due - sent, 1)))
                sent = due
        assert rate_hz == pytest.approx(1000, rel=0.051)
