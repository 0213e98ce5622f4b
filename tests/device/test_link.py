"""The link under noise, between the C and the Python."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import kfgen
from device.rig import Rig, connected, firing, project, tracker
from kfgen.device.link.frames import MAX_LOAD_WORDS, MAX_WORDS, Decoder, Frame, encode
from kfgen.device.link.messages import Command
from kfgen.device.link.requests import (
    RESULT_MALFORMED,
    RESULT_OK,
    RESULT_UNKNOWN,
    RESULT_VERSION,
    Link,
)

ARM = encode(Frame(Command.ARM, 7))


def _replies(rig, data):
    rig.write(data)
    rig.sleep(0.05)
    return [frame for frame in Decoder().feed(rig.read()) if frame.tag]


@pytest.fixture
def ready():
    rig = Rig(project(tracker()))
    rig.sleep(0.2)
    return rig


def test_the_documented_bytes_are_a_request_to_disarm():
    assert encode(Frame(Command.DISARM, 1)).hex(" ") == "00 04 01 04 01 05 e4 21 ea 87 00"


@given(st.lists(st.integers(0, 255), max_size=40), st.binary(max_size=50), st.integers(1, 9))
def test_a_frame_is_found_after_any_noise_in_pieces_of_any_size(words, noise, size):
    frame, decoder = Frame(5, 9, np.array(words, "<u4").tobytes()), Decoder()
    data = noise + encode(frame)
    found = [f for at in range(0, len(data), size) for f in decoder.feed(data[at : at + size])]
    assert found == [frame]


@pytest.mark.parametrize("fill", [b"\0", b"\xff"])
def test_the_device_decodes_every_length(ready, fill):
    link = Link(ready, print)
    results = {link.request(0x3F, fill * 4 * words)[0] for words in range(MAX_WORDS + 1)}
    assert results == {RESULT_UNKNOWN}


def test_no_corrupt_or_truncated_order_to_arm_is_obeyed(ready):
    flipped = [
        ARM[:at] + bytes([ARM[at] ^ 1 << bit]) + ARM[at + 1 :]
        for at in range(1, len(ARM) - 1)
        for bit in range(8)
    ]
    cut = [ARM[:length] + b"\0" for length in range(2, len(ARM) - 1)]
    too_long = encode(Frame(Command.ARM, 7, b"\1" * 4 * (MAX_LOAD_WORDS + 1)))
    for damaged in (*flipped, *cut, too_long):
        assert _replies(ready, damaged) == []
    ready.assert_idle()
    assert kfgen.Device(ready).status().rejected_frames >= len(flipped) + len(cut) + 1
    assert _replies(ready, b"noise" + ARM)[0].payload[0] == RESULT_OK
    assert ready.get("armed")


def test_a_repeated_request_is_answered_again_but_not_carried_out_again(ready):
    first = _replies(ready, ARM)
    ready.sleep(2.1)
    assert _replies(ready, ARM) == first
    assert not ready.get("armed")


@pytest.mark.parametrize("command", [Command.WATCH, Command.ARM, Command.SET, Command.LOAD])
def test_a_request_of_the_wrong_length_is_refused(ready, command):
    assert Link(ready, print).request(command, b"\1\0\0\0")[0] == RESULT_MALFORMED
    ready.assert_idle()


def test_a_noisy_line_loses_no_pulse_from_the_log():
    rig, device = firing(tracker(burst=3), echo_ns=0)
    rng = np.random.default_rng(0)

    def noise(data):
        return bytes(byte ^ 0x10 * (rng.random() < 0.001) for byte in data)

    rig.to_device = rig.to_host = noise
    device.wait(20)
    device.disarm()
    assert device.status().fault is None
    assert len(device.pulses) == len(rig.rises_s) > 150
    assert all(pulse.confirmed for pulse in device.pulses)


def test_the_device_does_not_obey_another_version(ready):
    (reply,) = _replies(ready, encode(Frame(Command.ARM, 7, version=2)))
    assert (reply.version, reply.payload[0]) == (1, RESULT_VERSION)
    ready.assert_idle()


def test_the_host_names_both_versions():
    rig = Rig(project(tracker()), edit=("kf_link.h", "VERSION 1", "VERSION 2"))
    with pytest.raises(kfgen.KfgenError, match=r"speaks version 2.*version 1\. Upgrade kfgen"):
        kfgen.Device(rig)


@pytest.mark.parametrize(
    ("line", "message"),
    [(lambda _: b"", "does not answer"), (lambda data: data.replace(b"\1", b"\2"), "corrupt")],
)
def test_a_dead_or_garbled_line_is_named(line, message):
    rig, device = connected()
    rig.to_host = line
    with pytest.raises(kfgen.KfgenError, match=message):
        device.status()
