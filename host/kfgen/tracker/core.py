"""The compiled C core, called from Python."""

import ctypes
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kfgen.errors import InputError, KfgenError
from kfgen.support import Array
from kfgen.tracker.compiler import build_native
from kfgen_codegen.core import core_files
from kfgen_codegen.sources import firmware_files
from kfgen_codegen.tables import CHANNEL_LIMIT, FAULTS, FORMAT, GATES, Build, Tables
from kfgen_codegen.trials import MAX_PATTERN_PULSES, WIRED_ALL

OUTPUT = np.dtype(
    [
        (name, "u4" if name in ("phase", "gates", "target") else "i4")
        for name in (
            *("phase", "amplitude", "signal", "gates", "tacs", "event", "delay", "width"),
            *("condition", "position", "target", "at", "output", "marker"),
        )
    ]
)
"""`kf_output_t`."""
_EVENT = np.dtype([*OUTPUT.descr, ("sample", "i4")])
_BATCH = 1024


def load_core(files: Mapping[str, str], flags: Sequence[str] = ()) -> ctypes.CDLL:
    """Compile the core's files, and `kf_tables.c` if it is among them."""
    sources = {**files, **firmware_files("simulator")}
    library = ctypes.CDLL(str(build_native(sources, flags=flags)))
    library.kf_check_value.restype = ctypes.c_uint32
    return library


def _pointer(array: Array) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


def _memory(library: ctypes.CDLL) -> Array:
    return np.zeros(library.kf_batch_size() // 8 + 1, np.uint64)


def _config(tables: Tables) -> Array:
    return np.array(tables.words() + [0] * CHANNEL_LIMIT, np.uint32)


def with_check_value(build: Build, tables: Tables) -> Tables:
    """Add the result of the test vectors, which every target must reproduce at boot."""
    library = load_core(core_files(build))
    tables = replace(tables, format=FORMAT if tables.sections() else 1)
    check = library.kf_check_value(_pointer(_memory(library)), _pointer(_config(tables)))
    if not check:
        raise KfgenError("the core rejects these tables. Try another --seed, and report this.")
    return replace(tables, check=check)


class Runner:
    """One `kf_t`, disarmed at first."""

    def __init__(self, library: ctypes.CDLL, tables: Tables) -> None:
        """Run the library's own `kf_tables` where it has them, and otherwise `tables`."""
        self._library, self._channels = library, tables.channels
        self._kf, self._config = _memory(library), _config(tables)
        own = hasattr(library, "kf_tables")
        if own and (ctypes.c_uint32 * 2).in_dll(library, "kf_tables")[1] != tables.check:
            raise InputError(
                "the project's kf_tables.c is not that of its tracker.json. Run `kfgen generate` "
                "again."
            )
        if self.call("kf_init", library.kf_tables if own else _pointer(self._config)):
            raise KfgenError(
                f"the firmware will not start, with the fault {self.status()[0]!r}: its C and its "
                "tables do not belong together. Run `kfgen generate` again."
            )
        self.call("kf_set_wiring", WIRED_ALL)
        self.events: Array = np.zeros(0, _EVENT)
        """Every event of the last `run`: the fields of `OUTPUT`, and the `sample` in that run."""

    def call(self, function: str, *arguments: object) -> int:
        """Call a function of `kf.h` on this `kf_t`."""
        return int(getattr(self._library, function)(_pointer(self._kf), *arguments))

    def run(self, counts: Array, flags: Array) -> Array:
        """Step through `counts`, of shape (samples, channels). Returns an array of `OUTPUT`.

        A row has only its sample's first event; `events` then has them all.
        """
        counts = np.ascontiguousarray(counts, np.int32).reshape(len(flags), self._channels)
        flags, out = np.ascontiguousarray(flags, np.uint32), np.zeros(len(flags), OUTPUT)
        room, found = np.empty(_BATCH * MAX_PATTERN_PULSES, _EVENT), [self.events[:0]]
        for start in range(0, len(flags), _BATCH):
            inputs = _pointer(counts[start:]), _pointer(flags[start:])
            length = min(_BATCH, len(flags) - start)
            count = self.call(
                "kf_batch_run", *inputs, length, _pointer(out[start:]), _pointer(room)
            )
            room["sample"][:count] += start
            found.append(room[:count].copy())
        self.events = np.concatenate(found)
        return out

    def status(self) -> tuple[str, dict[str, int]]:
        """The fault's name, and the crossings that each gate refused."""
        words = np.zeros(1 + len(GATES), np.uint32)
        self.call("kf_batch_status", _pointer(words))
        return FAULTS[words[0]], dict(zip(GATES, words[1:].tolist(), strict=True))
