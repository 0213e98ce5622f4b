"""The application's messages, as `firmware/app/kf_messages.h` lays them out."""

from enum import IntEnum
from typing import Any

import numpy as np

from kfgen.device.link.wire import LinkError
from kfgen_codegen.tables import GATES


class Command(IntEnum):
    HELLO = 1
    WATCH = 2
    ARM = 3
    DISARM = 4
    CLEAR = 5
    SET = 6
    LOAD = 7
    FEED = 8
    LEGEND = 9
    SKIP = 10
    CONNECT = 0x10


class Stream(IntEnum):
    EVENTS = 0x20
    TRACE = 0x21
    COUNTS = 0x22
    SAMPLES = 0x23


class Refusal(IntEnum):
    ARMED = 16
    FAULT = 17
    NO_TABLES = 18
    STARTING = 19
    TABLES = 20
    SELF_TEST = 21
    SOURCE = 22
    SPENT = 23
    INTERLOCK = 24
    WIRING = 25
    PLACE = 26


SET_TARGET, SET_THRESHOLD = 1, 2
ARMED_BY = (None, "host", "switch")
SIGNALS = ("electrodes", "shorted", "square")
"""`kf_signal_t`."""
LOG_KINDS = (
    *("pulse", "driven", "cancelled", "withheld", "sham", "trigger"),
    *("armed", "disarmed", "set", "loaded", "timeout"),
)
"""`kf_log_kind_t`, from 1."""
LOG_ENTRIES = 256
RATE_WINDOW = 64
_FIRST_ADDED = "blocked_innovation"
"""The first release's status ends before this word."""


def _words(kind: str, names: str) -> list[Any]:
    return [(name, f"<{kind}4") for name in names.split()]


HELLO = np.dtype(
    _words("u", "format target source inputs")
    + _words("f", "rate_hz uv_per_count")
    + _words("u", "period edge_delay active_low max_channels")
    + _words("u", "hard_interval hard_gap hard_width hard_burst hard_pulses modelled")
)
"""The inputs' names follow, and then `HELLO_TAIL`, which the first release lacks."""
HELLO_TAIL = np.dtype(_words("u", "newest_format gain srb lead_off interlock brain_state"))
STATUS = np.dtype(
    _words("u", "greeted armed fault problem switch_closed samples span check channels tacs")
    + _words("f", "uv_per_output uv_per_state lead_ms")
    + _words("u", "target threshold gates lead_off pulses left events")
    + _words("u", "missed dropped rejected worst_latency")
    + [(f"blocked_{gate}", "<u4") for gate in GATES]
    + _words("u", "internal_clock")
    + _words("u", "late_pulses interpolated_samples lost repeated_packets reordered_packets")
    + _words("u", "stray_packets restarts stalls slips malformed_packets next_index")
    + _words("u", "trials timeouts")
)
LOG_ENTRY = np.dtype(
    _words("u", "number kind detail sample")
    + _words("i", "offset")
    + _words("u", "time")
    + _words("i", "width condition position")
    + _words("u", "target phase")
    + _words("i", "amplitude latency")
)
TRACE = np.dtype(
    _words("u", "sample phase")
    + _words("i", "amplitude signal")
    + _words("u", "gates")
    + _words("i", "tacs")
)


def counts_row(inputs: int) -> np.dtype[Any]:
    return np.dtype([*_words("u", "sample missing lead_off"), ("count", "<i4", (inputs,))])


def unpack(layout: np.dtype[Any], payload: bytes) -> dict[str, Any]:
    """The fields at the start of a reply. A later firmware may send more, an earlier one fewer."""
    first_added = layout.fields and layout.fields.get(_FIRST_ADDED)
    if len(payload) < (first_added[1] if first_added else layout.itemsize):
        raise LinkError("the board runs other firmware than a kfgen tracker's. Flash it again.")
    record = np.frombuffer(payload.ljust(layout.itemsize, b"\0"), layout, 1)[0]
    return {name: record[name].tolist() for name in layout.names or ()}


def nearest(wrapped: Any, near: int) -> Any:
    """Undo the wrap of a 32-bit counter: the value, or the int64 values, closest to `near`."""
    return near + (wrapped - near + 2**31) % 2**32 - 2**31
