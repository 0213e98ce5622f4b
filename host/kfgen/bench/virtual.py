"""The tracker's firmware and the phantom's, joined on a virtual clock by `firmware/bench`."""

import ctypes
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from kfgen.errors import KfgenError
from kfgen.support import Array
from kfgen.tracker import build_native
from kfgen_codegen.phantom import rig_files
from kfgen_codegen.render import Project

CRYSTAL_ERROR = 50e-6
"""By default the converter's clock runs this much fast, as a common crystal oscillator may."""
_PHANTOM_CLOCK_ERROR = -20e-6
# The ADS1299's typical noise at gain 24 and 1 kSPS (SBAS499). It grows as the root of the rate.
_NOISE_UV, _NOISE_RATE_HZ = 0.28, 1000
_ADC_STEP_COUNTS = 4096
_BUFFER_BYTES = 1 << 16

_in_use = threading.Lock()


class Dials(ctypes.Structure):
    """`kf_rig_settings_t`."""

    _fields_ = tuple(
        (name, ctypes.c_double)
        for name in (
            *("input", "uv_per_code", "uv_per_count", "noise_uv", "sinc_ns", "clock_error"),
            *("phantom_clock_error", "compute_ns", "artefact_uv", "lose", "unplugged", "aged"),
        )
    )


class VirtualWire:
    """One board's serial line. Sleeping on it is what runs the rig."""

    def __init__(self, bench: "VirtualBench", line: int, name: str) -> None:
        self.name = name
        self._bench, self._library, self._line = bench, bench.library, line
        self._buffer = ctypes.create_string_buffer(_BUFFER_BYTES)

    def read(self) -> bytes:
        count = self._library.kf_rig_receive(self._line, self._buffer, _BUFFER_BYTES)
        return ctypes.string_at(self._buffer, count)

    def write(self, data: bytes) -> None:
        self._library.kf_rig_send(self._line, data, len(data))

    def sleep(self, seconds: float) -> None:
        self._bench.sleep(seconds)

    def now_s(self) -> float:
        return self._bench.now_s()

    def close(self) -> None:
        """There is nothing to release."""


class VirtualBench:
    def __init__(self, project: Project, converter: str | None, dials: dict[str, float]) -> None:
        self.library = library = _load(project)
        self.sleep: Callable[[float], None] = self.run
        """What sleeping on either wire does. A model of an amplifier puts itself here."""
        self._rate_hz = project.rate_hz
        self.dials = Dials.in_dll(library, "kf_rig_settings")
        self.tracker_wire = VirtualWire(self, 0, "the virtual tracker")
        self.phantom_wire = VirtualWire(self, 1, "the virtual phantom")
        start = dict.fromkeys((field[0] for field in Dials._fields_), 0.0) | {
            "uv_per_count": project.uv_per_count,
            "noise_uv": _ADC_STEP_COUNTS * project.uv_per_count
            if converter == "adc"
            else _NOISE_UV * math.sqrt(project.rate_hz / _NOISE_RATE_HZ),
            "sinc_ns": 1e9 / project.rate_hz * (converter == "ads1299"),
            "clock_error": CRYSTAL_ERROR,
            "phantom_clock_error": _PHANTOM_CLOCK_ERROR,
        }
        for name, value in (start | dials).items():
            setattr(self.dials, name, value)
        library.kf_rig_power_up()

    @property
    def period_s(self) -> float:
        """The converter's true one."""
        return 1 / self._rate_hz / (1 + float(self.dials.clock_error))

    def now_s(self) -> float:
        return float(self.library.kf_rig_now()) / 1e9

    def run(self, seconds: float) -> None:
        self.library.kf_rig_run(seconds * 1e9)

    def sample(self, first: float, samples: int, inputs: int) -> Array:
        """Counts for a tracker that the host feeds. Sample n is taken at n periods."""
        counts, period_ns = np.zeros((samples, inputs), np.int32), self.period_s * 1e9
        self.library.kf_rig_sample(first * period_ns, period_ns, samples, inputs, counts.ctypes)
        return counts

    def edge(self, time_s: float, level: int) -> None:
        """Put such a tracker's edge on the trigger wire."""
        self.library.kf_rig_edge(time_s * 1e9, level)

    def datagram(self, data: bytes) -> None:
        """Put a UDP packet on the tracker's Ethernet port."""
        self.library.kf_rig_datagram(data, len(data))


@contextmanager
def open_virtual_bench(
    project: Project, converter: str | None, **dials: float
) -> Iterator[VirtualBench]:
    """`converter` is the source to model; any but ads1299 and adc is one without delay."""
    if not _in_use.acquire(blocking=False):
        raise KfgenError("a virtual bench is running already. Run each in a process of its own.")
    try:
        yield VirtualBench(project, converter, dials)
    finally:
        _in_use.release()


def _load(project: Project) -> ctypes.CDLL:
    library = ctypes.CDLL(str(build_native(rig_files(project), flags=["-lm"])))
    double, size, whole, pointer = ctypes.c_double, ctypes.c_size_t, ctypes.c_int, ctypes.c_void_p
    for name, result, arguments in (
        ("run", None, [double]),
        ("now", double, []),
        ("send", size, [whole, pointer, size]),
        ("receive", size, [whole, pointer, size]),
        ("sample", None, [double, double, whole, whole, pointer]),
        ("datagram", None, [pointer, size]),
        ("edge", None, [double, whole]),
    ):
        function = getattr(library, f"kf_rig_{name}")
        function.restype, function.argtypes = result, arguments
    return library
