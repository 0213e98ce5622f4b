"""The firmware's application on a thread of this process: `firmware/ports/pc/`."""

import ctypes
import threading
import time
from ctypes import POINTER, c_char_p, c_int32, c_int64, c_size_t, c_uint32, c_void_p
from dataclasses import replace

import numpy as np

from kfgen.project import project_of
from kfgen.streams.input import Input
from kfgen.streams.receiver import LINK_FLAGS, RingHeader, declare
from kfgen.streams.selection import Selection
from kfgen.streams.triggers import Trigger
from kfgen.support import Array
from kfgen.tracker import Tracker, build_native
from kfgen_codegen.render import instrument_files
from kfgen_codegen.sources import firmware_files
from kfgen_codegen.tables import TICKS_PER_S
from kfgen_codegen.trials import MAX_OUTPUTS

_PIPE_BYTES = 1 << 16


class _Shared(ctypes.Structure):
    _fields_ = (
        ("ring", POINTER(RingHeader)),
        ("position", c_int64),
        *((name, c_void_p) for name in ("column", "gain", "offset")),
        ("box", c_int64),
        *((name, c_void_p) for name in ("push", "outlet")),
        ("bits", c_uint32 * MAX_OUTPUTS),
        *((name, c_uint32) for name in ("hold_wired", "hold_level", "wanders", "newest")),
        *((name, c_uint32) for name in ("stop", "failed", "raised", "rises")),
        ("late", c_int32 * 4096),
    )


def port_files(tracker: Tracker) -> dict[str, str]:
    project = replace(project_of(tracker), source="stream")
    ring = {"kf_ring.h": firmware_files("receiver")["kf_ring.h"]}
    return instrument_files(project, "os", "ports/pc") | ring


class PcPort:
    """To a `Device`, this is the wire to a board."""

    name = "this computer"

    def __init__(
        self, tracker: Tracker, stream: Input, selection: Selection, trigger: Trigger, hold: bool
    ) -> None:
        """`hold` says that the caller keeps `shared.hold_level` up to date."""
        shared, ring = POINTER(_Shared), stream.ring
        self._library = library = declare(
            ctypes.CDLL(str(build_native(port_files(tracker), flags=LINK_FLAGS))),
            kf_pc_size=(c_size_t,),
            kf_pc_send=(c_size_t, shared, c_char_p, c_size_t),
            kf_pc_receive=(c_size_t, shared, c_char_p, c_size_t),
            kf_pc_run=(None, shared),
        )
        self._in_use = ring, selection, trigger
        """The C has pointers into these."""
        self._bytes = ctypes.create_string_buffer(_PIPE_BYTES)
        self.shared = pc = _Shared.from_buffer(ctypes.create_string_buffer(library.kf_pc_size()))
        pc.ring, pc.position = ctypes.pointer(ring.header), ring.written
        pc.column, pc.gain, pc.offset = (part.ctypes.data for part in vars(selection).values())
        pc.box, pc.push, pc.outlet = trigger.box, trigger.push, trigger.outlet
        pc.bits[: len(trigger.bits)], pc.hold_wired = trigger.bits, hold
        pc.wanders = stream.wanders
        self._thread = threading.Thread(
            target=library.kf_pc_run, args=[pc], name="kfgen tracker", daemon=True
        )
        self._thread.start()

    @property
    def lateness_ms(self) -> Array:
        """Of the last few thousand rises: from when each was due until it had been written."""
        return np.array(self.shared.late[: self.shared.rises]) * (1000 / TICKS_PER_S)

    def read(self) -> bytes:
        size = self._library.kf_pc_receive(self.shared, self._bytes, _PIPE_BYTES)
        return ctypes.string_at(self._bytes, size)

    def write(self, data: bytes) -> None:
        """What does not fit is dropped, and the link repeats it."""
        self._library.kf_pc_send(self.shared, data, len(data))

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def now_s(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self.shared.stop = 1
        self._thread.join()
