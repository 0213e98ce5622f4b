"""The parsers of amplifiers' packets: worked examples, each kind of bad packet, and a fuzzer."""

import ctypes
import os
import struct
import subprocess
from functools import cache
from pathlib import Path

import pytest

from device.rig import STRICT
from firmware.neurone import samples_packet, start_packet
from kfgen.tracker.compiler import build_native
from kfgen_codegen.sources import firmware_files

u32, u64 = ctypes.c_uint32, ctypes.c_uint64


class Packet(ctypes.Structure):
    _fields_ = (
        *[("channels", u32), ("count", u32), ("first", u64), ("time_us", u64)],
        *[("sequence", u32), ("rate_hz", u32), ("triggers", u32), ("private", u64 * 3)],
    )


class Trigger(ctypes.Structure):
    _fields_ = (("time_us", u64), ("sample", u64), ("source", u32), ("mode", u32), ("code", u32))


@cache
def library():
    c = ctypes.CDLL(str(build_native(firmware_files("packets"), flags=(*STRICT, "-ffreestanding"))))
    c.kf_packet_name.restype, c.kf_neurone_trigger.restype = ctypes.c_char_p, Trigger
    return c


class Parser:
    def __init__(self, protocol="neurone"):
        self.protocol, self.state, self.packet = protocol, (u32 * 16)(), Packet()

    def __call__(self, data):
        self.data = data  # the packet points into it
        parse = getattr(library(), f"kf_{self.protocol}_parse")
        kind = parse(self.state, data, ctypes.c_size_t(len(data)), ctypes.byref(self.packet))
        return library().kf_packet_name(kind).decode()

    def get(self, what, *indices):
        return getattr(library(), f"kf_{self.protocol}_{what}")(ctypes.byref(self.packet), *indices)

    @property
    def seen(self):
        counts = enumerate(self.state[2:])
        return {library().kf_packet_name(kind).decode(): n for kind, n in counts if n}


WORKED = {
    "02000000 00000018 0001 0001 0000000000000018 000000000000bb80 ff723a": (
        (24, 24, 48000),
        [[-36294]],
    ),
    "02000000 0000001e 0002 0001 000000000000001e 000000000000ea60 f8e737 f8e833": (
        (30, 30, 60000),
        [[-465097, -464845]],
    ),
    "02000000 00000033 0001 0005 00000000000000ff 000000000007c830"
    "f9f722 f9e91b f9da87 f9d206 f9cdcb": (
        (51, 255, 510000),
        [[-395486], [-399077], [-402809], [-404986], [-406069]],
    ),
}
TRIGGERS = struct.pack(">BBHI", 3, 0, 2, 0) + b"".join(
    struct.pack(">QQBBH", *record, 0) for record in [(5000, 25, 0x11, 0), (2**40, 2**33, 0x34, 200)]
)
END = struct.pack(">BBHQ", 4, 0, 0, 123456)


def turbolink(order, index, eeg):
    return struct.pack(f"{order}III{8 + len(eeg)}f", 0x50, index, 5, *range(100, 108), *eeg)


@pytest.mark.parametrize("text", WORKED)
def test_the_vendors_worked_packets_decode_with_no_start(text):
    parse = Parser()
    assert parse(bytes.fromhex(text)) == "samples"
    packet = parse.packet
    counts = [
        [parse.get("count", sample, channel) for channel in range(packet.channels)]
        for sample in range(packet.count)
    ]
    assert ((packet.sequence, packet.first, packet.time_us), counts) == WORKED[text]


def test_the_other_neurone_packets_decode():
    parse = Parser()
    assert parse(b"") == "empty"
    assert parse(start_packet(5000, [3, 65535], [8, 0x80])) == "start"
    assert (parse.packet.rate_hz, parse.get("input", 1), parse.get("kind", 0)) == (5000, 65535, 8)
    assert parse(start_packet(5000, [3, 4], [])) == "start"
    assert parse.get("kind", 0) == 0xFF
    assert parse(samples_packet(2**35, [[-(2**23), 2**23 - 1]])) == "samples"
    assert [parse.get("count", 0, channel) for channel in (0, 1)] == [-(2**23), 2**23 - 1]
    assert (parse(TRIGGERS), parse.packet.count) == ("triggers", 2)
    last = parse.get("trigger", 1)
    assert (last.time_us, last.sample) == (2**40, 2**33)
    assert (last.source, last.mode, last.code) == (3, 4, 200)
    assert parse(struct.pack(">BBBBQIIH", 5, 0, 1, 0, 9, 10**7, 10**7, 1)) == "hardware"
    assert (parse(END), parse.packet.first) == ("end", 123456)
    assert parse(END[:4]) == "end"


def test_bad_neurone_packets_are_named_and_counted():
    parse, good = Parser(), samples_packet(0, [[1, 2], [3, 4]])
    assert parse(good) == "samples"
    assert {parse(good[:size]) for size in range(1, len(good))} == {"truncated"}
    assert {parse(TRIGGERS[:-1]), parse(END[:-1])} == {"truncated"}
    other_unit = good[:1] + b"\2" + good[2:]
    for foreign in (good + b"\0", b"M-SEARCH * HTTP/1.1", b"\x80\0\0\0", other_unit):
        assert parse(foreign) == "foreign"
    assert (parse(samples_packet(2, [[1, 2, 3]])), parse.packet.channels) == ("channels", 3)
    assert parse(start_packet(500, [1], [0])) == "channels"
    assert parse(good) == "samples"
    assert parse.seen == {"samples": 2, "truncated": len(good) + 1, "foreign": 4, "channels": 2}


@pytest.mark.parametrize("order", "<>")
def test_turbolink_is_read_in_either_byte_order(order):
    parse, good = Parser("turbolink"), turbolink(order, 77, [0.5 * n for n in range(32)])
    assert parse(good) == "samples"
    assert (parse.packet.first, parse.packet.channels, parse.packet.triggers) == (77, 32, 5)
    bits = struct.pack("3i", *(parse.get("bits", channel) for channel in (1, 31, 32)))
    assert struct.unpack("3f", bits) == (0.5, 15.5, 100)
    assert [parse(good[:size]) for size in (3, 44, 171)] == ["truncated"] * 3
    assert (parse(good[:-4]), parse(b"\x51" + good[1:])) == ("channels", "foreign")


def _fuzz(tmp_path, files):
    files["fuzz_packets.c"] = Path(__file__).with_name("fuzz_packets.c").read_text()
    flags = ("-O1", "-g", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all")
    program = build_native(files, shared=False, flags=flags, compiler=["clang"])
    seeds = [*map(bytes.fromhex, WORKED), TRIGGERS, END, start_packet(500, [1, 2], [0, 0])]
    for index, seed in enumerate([*seeds, turbolink("<", 1, [1.0])]):
        (tmp_path / str(index)).write_bytes(seed)
    runs = f"-runs={100 * int(os.environ.get('KFGEN_FUZZ_RUNS', '1000'))}"
    command = [program, ".", runs, "-seed=1", "-max_len=1500", "-detect_leaks=0", "-symbolize=0"]
    return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)


def _sources():
    app = firmware_files("app")
    names = ("kf_clock.c", "kf_clock.h", "kf_sequence.c", "kf_sequence.h")
    return firmware_files("packets") | {name: app[name] for name in names}


def test_no_bytes_break_the_parsers_or_the_clock(tmp_path):
    done = _fuzz(tmp_path, _sources())
    assert done.returncode == 0, done.stderr[-3000:]


def test_the_fuzzer_finds_a_missing_check_of_the_length(tmp_path):
    files = _sources()
    files["kf_neurone.c"] = files["kf_neurone.c"].replace("size == expected", "size <= expected")
    assert "heap-buffer-overflow" in _fuzz(tmp_path, files).stderr
