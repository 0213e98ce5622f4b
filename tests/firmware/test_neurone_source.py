"""A Teensy that takes a NeurOne's packets itself: all but its network stack, on a virtual clock."""

import ctypes
import struct
from functools import cache
from ipaddress import IPv4Address

import numpy as np
import pytest

import kfgen
from device.amplifier import Amplifier
from device.rig import RHYTHM_HZ, recording
from firmware.neurone import samples_packet, start_packet
from kfgen.cli import main
from kfgen.fitting import Network, with_stream_settings

pytestmark = pytest.mark.usefixtures("blank_figures")

AMPLIFIER, BOARD, OTHER = "10.0.0.2", "10.0.0.7", "10.0.0.9"
NAMES = ("Pz", "Fz", "c3", "Oz")
SILENT = Network(stream_channels=NAMES)
ADDRESSED = Network(stream_channels=NAMES, amplifier_address=AMPLIFIER, board_address=BOARD)


@cache
def fitted():
    protocol = kfgen.Protocol(min_interval_s=0.25, amplitude_quantile=0, blank_ms=0)
    options = {"source": "neurone", "rate": 1000, "mains": 50, "holdout": 0, "protocol": protocol}
    return kfgen.fit(recording(), spatial=kfgen.Spatial(channel="C3"), model="white", **options)


class Neurone(Amplifier):
    """The cosine is on the third channel, and its inverse on the others."""

    def __init__(self, network):
        super().__init__(with_stream_settings(fitted(), network=network))
        self.extra = []

    def receive(self, data, sender=AMPLIFIER):
        address = ctypes.c_uint32(int(IPv4Address(sender)))
        # The application's state is the first member of the virtual board's.
        self.rig.c.kf_neurone_receive(
            self.rig.c.kf_virtual, address, data, ctypes.c_size_t(len(data))
        )

    def packet_of(self, sample):
        count = 400 * np.cos(2 * np.pi * RHYTHM_HZ * sample * self.period_s)
        return samples_packet(self.offset + sample, [[-count, -count, count, -count, *self.extra]])

    def send(self, sample):
        self.receive(self.packet_of(sample))

    def assert_on_time(self, at_least):
        assert len(self.latency_ms) >= at_least
        assert np.abs(self.latency_ms).max() < 1.5


def test_it_finds_its_channel_with_or_without_start_and_the_trigger_channel():
    for extra in ([], [0x2A02]):
        neurone = Neurone(SILENT)
        neurone.extra = extra
        if extra:
            neurone.receive(start_packet(1000, [1, 2, 3, 4, 65535], [1, 1, 1, 1, 0x80]))
        neurone.armed().play(2)
        neurone.assert_on_time(5)


@pytest.mark.parametrize("network", [SILENT, ADDRESSED])
def test_other_senders_and_bad_packets_are_counted_and_change_nothing(network):
    neurone = Neurone(network)
    if network.amplifier_address:
        neurone.receive(samples_packet(0, [[1]]), OTHER)
    before = neurone.device.status().stream.malformed_packets
    neurone.armed()

    def noisy(sample):
        neurone.receive(samples_packet(sample, [[9, 9, 9, 9]]), OTHER)
        neurone.receive(neurone.packet_of(sample)[:-1])
        neurone.receive(b"GET / HTTP/1.1")
        neurone.send(sample)

    neurone.play(2, send=noisy)
    neurone.assert_on_time(5)
    assert neurone.device.status().stream.malformed_packets - before == 6000


@pytest.mark.parametrize("jump", [5, 300, 2**20, 2**31])
def test_one_packet_with_a_wrong_counter_does_not_move_the_clock(jump):
    neurone = Neurone(SILENT).armed()
    neurone.receive(neurone.packet_of(neurone.sample + jump))
    neurone.play(2)
    neurone.assert_on_time(5)
    status = neurone.device.status()
    assert (status.stream.stray_packets, status.missed_samples) == (1, 0)


def test_a_counter_that_jumps_for_good_is_a_restart():
    neurone = Neurone(SILENT).armed()
    neurone.offset = 10**6
    neurone.play(3)
    neurone.assert_on_time(3)
    assert neurone.device.status().stream.restarts == 1


def test_a_changed_channel_count_is_a_named_fault_that_can_be_cleared():
    neurone = Neurone(SILENT).armed()
    neurone.extra = [-700]
    neurone.play(1)
    status = neurone.device.status()
    assert (status.armed, status.fault, len(neurone.rig.edges_s)) == (False, "converter", 0)
    assert "--stream-channels" in status.advice
    neurone.device.clear()
    neurone.play(0.1)  # an electrode does not pass for the trigger channel
    assert neurone.device.status().fault == "converter"
    neurone.extra = []
    neurone.device.clear()
    neurone.armed().play(3)  # the innovation gate stays shut for a while after the break
    neurone.assert_on_time(3)


def test_a_start_packet_with_another_rate_is_a_fault():
    neurone = Neurone(SILENT)
    neurone.receive(start_packet(1024, [1, 2, 3, 4], [0] * 4))
    assert neurone.device.status().fault == "rate"


def test_it_sends_nothing_but_arp_replies_to_the_given_amplifier():
    def frame(kind, operation, to):
        return struct.pack(">12xH6xH16xI", kind, operation, int(IPv4Address(to)))

    frames = [
        frame(0x0806, 2, AMPLIFIER),
        frame(0x0806, 2, OTHER),
        frame(0x0806, 1, AMPLIFIER),
        frame(0x0800, 2, AMPLIFIER),
        frame(0x0806, 2, "0.0.0.0"),
    ]
    for network, allowed in ((ADDRESSED, [1, 0, 0, 0, 0]), (SILENT, [0] * 5)):
        may_send = Neurone(network).rig.c.kf_network_may_send
        assert [may_send(each, ctypes.c_size_t(len(each))) for each in frames] == allowed


def test_generate_keeps_the_settings_and_moves_the_lead_with_the_edge_delay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kfgen.generate(fitted(), "first", network=ADDRESSED, lead_ms=3)
    assert main(["generate", "first", "--udp-port", "25000", "--edge-delay-ms", "12"]) == 0
    device = kfgen.Tracker.load("generated").device
    assert (device.lead_ms, device.edge_delay_us) == (15, 12000)
    header = (tmp_path / "generated/src/kf_network_settings.h").read_text()
    for line in ("AMPLIFIER_ADDRESS 0x0A000002u", "UDP_PORT 25000", "STREAM_POSITIONS {2}"):
        assert line in header
    assert "QNEthernet@0.24.0" in (tmp_path / "generated/platformio.ini").read_text()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"network": Network(amplifier_address="1.2.3.4 */")}, "IPv4"),
        ({"network": Network(board_address=BOARD)}, "Add --amplifier-address"),
        ({"network": Network(amplifier_address="10.0.0.255")}, "one device"),
        ({"network": Network(amplifier_address="10.0.1.2", board_address=BOARD)}, "same subnet"),
        ({"network": Network(amplifier_address=BOARD, board_address=BOARD)}, "its own"),
        ({"network": Network(udp_port=70000)}, "--udp-port"),
        ({"network": Network(stream_channels=("Fz", "Pz"))}, "C3"),
        ({"network": Network(stream_channels=("C3", "c3"))}, "twice"),
        ({"edge_delay_ms": float("nan")}, "--edge-delay-ms"),
        ({"target": "stm32f4"}, "no Ethernet"),
    ],
)
def test_bad_settings_are_named(tmp_path, options, named):
    with pytest.raises(kfgen.InputError, match=named):
        kfgen.generate(fitted(), tmp_path, **options)


def test_tacs_is_refused(tmp_path):
    with pytest.raises(kfgen.InputError, match="tACS"):
        kfgen.generate(fitted().with_protocol(kfgen.Protocol(output="tacs")), tmp_path)


def test_the_scale_is_said_to_be_unconfirmed_and_can_be_corrected(tmp_path, caplog):
    options = {"source": "neurone", "model": "white", "holdout": 0, "uv_per_count": 0.02}
    tracker = kfgen.fit(recording(), spatial=kfgen.Spatial(channel="C3"), **options)
    assert kfgen.generate(tracker, tmp_path).device.uv_per_count == 0.02
    assert "0.02 µV, which is unconfirmed" in caplog.text
