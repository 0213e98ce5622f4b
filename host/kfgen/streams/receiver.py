"""The C that reads packets: `firmware/receiver/`, compiled for this computer."""

import ctypes
import sys
from ctypes import (
    POINTER,
    c_char_p,
    c_double,
    c_int,
    c_int32,
    c_int64,
    c_size_t,
    c_uint32,
    c_uint64,
    c_void_p,
)
from functools import cache

from kfgen.tracker import build_native
from kfgen_codegen.sources import firmware_files

LINK_FLAGS = ("-lws2_32",) if sys.platform == "win32" else ("-pthread",)
PACKET_KINDS = (
    *("samples", "start", "triggers", "end", "hardware", "empty"),
    *("truncated", "foreign", "wrong_channels"),
)
SEQUENCE_COUNTS = ("lost", "repeated", "reordered", "stray", "restarts", "stalls", "slips")


class RingHeader(ctypes.Structure):
    _fields_ = (
        *((name, c_int64) for name in ("written", "capacity", "channels")),
        *((name, c_void_p) for name in ("row", "value")),
    )


class Packet(ctypes.Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("channels", "count")),
        *((name, c_uint64) for name in ("first", "time_us")),
        *((name, c_uint32) for name in ("sequence", "rate_hz", "triggers")),
        ("private", c_void_p * 3),
    )


class _Trigger(ctypes.Structure):
    _fields_ = (("index", c_int64), ("source", c_uint32), ("code", c_uint32))


class _Sequence(ctypes.Structure):
    _fields_ = (("counts", c_uint32 * len(SEQUENCE_COUNTS)), ("aligned", c_int64))


class Receiver(ctypes.Structure):
    """The start of `kf_receiver_t`. `new_receiver` makes one of the full size."""

    _fields_ = (
        ("ring", POINTER(RingHeader)),
        ("sender", c_uint64),
        ("next", c_int64),
        ("triggers", c_int64),
        ("trigger", _Trigger * 256),
        *((name, c_uint32) for name in ("format", "stop", "ended", "other_senders")),
        *((name, c_uint32) for name in ("other_channels", "counter", "channels", "unit")),
        ("seen", c_uint32 * len(PACKET_KINDS)),
        ("sequence", _Sequence),
    )


def receiver_files() -> dict[str, str]:
    app = firmware_files("app")
    files = {name: app[name] for name in app if name.startswith(("kf_clock.", "kf_sequence."))}
    return files | firmware_files("os") | firmware_files("packets") | firmware_files("receiver")


def declare(library: ctypes.CDLL, **signatures: tuple[type | None, ...]) -> ctypes.CDLL:
    """Each signature is the result's type, and then the arguments'."""
    for name, (result, *arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


@cache
def library() -> ctypes.CDLL:
    receiver, ring, packet = POINTER(Receiver), POINTER(RingHeader), POINTER(Packet)
    return declare(
        ctypes.CDLL(str(build_native(receiver_files(), flags=LINK_FLAGS))),
        kf_os_now=(c_int64,),
        kf_os_raise_priority=(c_int, c_int),
        kf_ring_written=(c_int64, ring),
        kf_ring_publish=(None, ring, c_int64),
        kf_receiver_size=(c_size_t,),
        kf_receiver_start=(None, receiver, c_int32),
        kf_receiver_parse=(c_int, receiver, c_char_p, c_size_t, packet),
        kf_receiver_describe=(c_uint32, packet, c_uint32),
        kf_receiver_take=(None, receiver, c_char_p, c_size_t, c_uint64, c_int64),
        kf_receiver_run_udp=(None, receiver, c_int64),
        kf_receiver_run_lsl=(c_int32, receiver, c_void_p, c_void_p, c_double),
    )


def new_receiver() -> Receiver:
    return Receiver.from_buffer(ctypes.create_string_buffer(library().kf_receiver_size()))


def now() -> int:
    """Ticks of 100 ns, on the clock that the C uses."""
    return int(library().kf_os_now())
