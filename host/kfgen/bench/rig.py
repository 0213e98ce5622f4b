"""A tracker and a phantom, joined: on one virtual clock, through QEMU, or by real wires."""

import ctypes
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from kfgen.bench.cost.measure import Cost, measure_cost
from kfgen.bench.phantom import Phantom, Pulses
from kfgen.bench.plan import Plan, uv_per_code
from kfgen.bench.settings import Settings
from kfgen.device import Device, Entry, SerialWire, Status, Telemetry, nearest, qemu_port
from kfgen.errors import InputError, KfgenError
from kfgen.project import project_of
from kfgen.support import Array
from kfgen.tracker import CYCLES_AN_INSTRUCTION, Tracker, build_native
from kfgen_codegen.phantom import rig_files
from kfgen_codegen.render import Project
from kfgen_codegen.tables import TICKS_PER_S

CRYSTAL_ERROR = 50e-6
"""By default the converter's clock runs this much fast, as a common crystal oscillator may."""
_PHANTOM_CLOCK_ERROR = -20e-6
# The ADS1299's typical noise at gain 24 and 1 kSPS (SBAS499). It grows as the root of the rate.
_NOISE_UV, _NOISE_RATE_HZ = 0.28, 1000
_ADC_STEP_COUNTS = 4096
_BUFFER_BYTES = 1 << 16

_in_use = threading.Lock()
_ASSUMED_COMPUTE_US = 10.0

# Counting takes longer than a sweep.
_costs: dict[object, Cost] = {}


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

    def __init__(self, library: ctypes.CDLL, line: int, name: str) -> None:
        self.name = name
        self._library, self._line = library, line
        self._buffer = ctypes.create_string_buffer(_BUFFER_BYTES)

    def read(self) -> bytes:
        count = self._library.kf_rig_receive(self._line, self._buffer, _BUFFER_BYTES)
        return ctypes.string_at(self._buffer, count)

    def write(self, data: bytes) -> None:
        self._library.kf_rig_send(self._line, data, len(data))

    def sleep(self, seconds: float) -> None:
        self._library.kf_rig_run(seconds * 1e9)

    def now_s(self) -> float:
        return float(self._library.kf_rig_now()) / 1e9

    def close(self) -> None:
        """There is nothing to release."""


class VirtualBench:
    def __init__(self, project: Project, converter: str | None, dials: dict[str, float]) -> None:
        self._library = library = _load(project)
        self._rate_hz = project.rate_hz
        self.dials = Dials.in_dll(library, "kf_rig_settings")
        self.tracker_wire = VirtualWire(library, 0, "the virtual tracker")
        self.phantom_wire = VirtualWire(library, 1, "the virtual phantom")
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

    def sample(self, first: int, samples: int, inputs: int) -> Array:
        """Counts for a tracker that the host feeds. Sample n is taken at n periods."""
        counts, period_ns = np.zeros((samples, inputs), np.int32), self.period_s * 1e9
        self._library.kf_rig_sample(first * period_ns, period_ns, samples, inputs, counts.ctypes)
        return counts

    def edge(self, time_s: float, level: int) -> None:
        """Put such a tracker's edge on the trigger wire."""
        self._library.kf_rig_edge(time_s * 1e9, level)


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
        ("edge", None, [double, whole]),
    ):
        function = getattr(library, f"kf_rig_{name}")
        function.restype, function.argtypes = result, arguments
    return library


@dataclass(frozen=True)
class Compute:
    """The time that the virtual processor takes over a sample."""

    us: float
    basis: str


@dataclass(kw_only=True)
class Rig:
    """The tracker reads its own converter and drives its own pin."""

    tier: str
    device: Device
    phantom: Phantom
    compute: Compute | None = None
    """None where the board's own timer measures it."""
    virtual: VirtualBench | None = None

    def run(self, seconds: float) -> Telemetry:
        """Let a short time pass."""
        self._advance(seconds)
        self.phantom.attend()
        return self._collect()

    def times_s(self, entries: Sequence[Entry]) -> Array:
        """On the tracker's own clock. The sample count tells how often that has wrapped."""
        ticks = [entry.time for entry in entries[:1]]
        for before, entry in pairwise(entries):
            about = ticks[-1] + (entry.sample - before.sample) * self.device.info.build.period
            ticks.append(nearest(entry.time, about))
        return np.array(ticks) / TICKS_PER_S

    def _advance(self, seconds: float) -> None:
        self.phantom.wire.sleep(seconds)

    def _collect(self) -> Telemetry:
        return self.device.read()


@dataclass(kw_only=True)
class FedRig(Rig):
    """The host feeds the tracker a modelled converter's samples, and makes its edges for it."""

    compute: Compute
    virtual: VirtualBench
    channels: int
    samples: int = 0

    def times_s(self, entries: Sequence[Entry]) -> Array:
        return np.array(
            [e.sample * self.virtual.period_s + e.offset / TICKS_PER_S for e in entries]
        )

    def _advance(self, seconds: float) -> None:
        count = max(round(seconds / self.virtual.period_s), 1)
        self.device.feed(
            self.virtual.sample(self.samples, count, self.channels), np.zeros(count, int)
        )
        self.samples += count

    def _collect(self) -> Telemetry:
        telemetry, idle = self.device.read(), int(self.device.info.polarity == "low")
        pulses = [entry for entry in telemetry.entries if entry.kind == "pulse"]
        for pulse, rise_s in zip(pulses, self.times_s(pulses), strict=True):
            self.virtual.edge(rise_s, 1 - idle)
            self.virtual.edge(rise_s + pulse.width / TICKS_PER_S, idle)
        return telemetry


def compute_time(tracker: Tracker) -> Compute:
    key = tracker.device.target, tracker.build, tracker.tables
    try:
        cost = _costs[key] = _costs.get(key) or measure_cost(tracker)
    except InputError:
        return Compute(_ASSUMED_COMPUTE_US, "assumed, not counted: that needs arm-none-eabi-gcc")
    return Compute(
        1e6 * CYCLES_AN_INSTRUCTION * cost.instructions_max / cost.clock_hz,
        f"{cost.instructions_max} counted instructions on a {cost.clock_hz / 1e6:g} MHz "
        f"{cost.cpu}, at an assumed {CYCLES_AN_INSTRUCTION} cycles each",
    )


def dials_for(settings: Settings) -> dict[str, float]:
    dials = {"uv_per_code": uv_per_code(settings)}
    if settings.clock_error_percent is not None:
        dials["clock_error"] = settings.clock_error_percent / 100
    return dials


@contextmanager
def wired_rig(settings: Settings) -> Iterator[Rig]:
    with closing(SerialWire(str(settings.phantom))) as wire:
        # The phantom is asked first: a tracker only refuses its greeting, and stays as it was.
        phantom = Phantom(wire)
        with Device(settings.device) as device:
            tier = "native" if phantom.status["modelled"] else "physical"
            yield Rig(tier=tier, device=device, phantom=phantom)


@contextmanager
def virtual_rig(project: Project, compute: Compute | None, **dials: float) -> Iterator[Rig]:
    compute_ns = 1000 * compute.us if compute else 0
    with (
        open_virtual_bench(project, project.source, compute_ns=compute_ns, **dials) as virtual,
        Device(virtual.tracker_wire) as device,
    ):
        phantom = Phantom(virtual.phantom_wire)
        yield Rig(tier="native", device=device, phantom=phantom, compute=compute, virtual=virtual)


@contextmanager
def _fed_rig(plan: Plan, compute: Compute) -> Iterator[Rig]:
    tracker, emulated = plan.tracker, plan.settings.device == "qemu"
    # The bench's tables are compiled in, since a library's may be too long for the link.
    project = replace(project_of(tracker), target="stm32f4", source="serial")
    dials = dials_for(plan.settings) | {"input": tracker.channels.index(plan.channel)}
    with ExitStack() as stack:
        virtual = stack.enter_context(open_virtual_bench(project, tracker.device.source, **dials))
        port = stack.enter_context(qemu_port(project)) if emulated else virtual.tracker_wire
        yield FedRig(
            tier="emulated" if emulated else "native",
            device=stack.enter_context(Device(port)),
            phantom=Phantom(virtual.phantom_wire),
            compute=compute,
            virtual=virtual,
            channels=len(tracker.channels),
        )


@contextmanager
def open_rig(plan: Plan, **dials: float) -> Iterator[Rig]:
    """`dials` are for a virtual board with a converter."""
    settings, project = plan.settings, project_of(plan.project)
    has_converter = project.source not in (None, "serial")
    if settings.wired:
        if not has_converter:
            raise InputError(
                "this tracker was fitted for no converter, so no phantom can be wired to it. Fit "
                "with --target teensy41 or stm32f4, and --source ads1299 or adc."
            )
        manager = wired_rig(settings)
    elif has_converter and settings.device == "native":
        dials = dials_for(settings) | {"input": project.wiring.index(plan.channel)} | dials
        manager = virtual_rig(project, compute_time(plan.project), **dials)
    else:
        manager = _fed_rig(plan, compute_time(plan.project))
    with manager as rig:
        yield rig


@dataclass(frozen=True, kw_only=True)
class Capture:
    requests: tuple[Entry, ...]
    """The pulses that the tracker asked of its timer."""
    requests_s: Array
    pulses: Pulses
    phantom: dict[str, int]
    status: Status
    """The tracker's, at the end."""
    stopped: str | None
    """Why the run ended early."""

    @classmethod
    def of(cls, rig: Rig, requests: Sequence[Entry], stopped: str | None) -> "Capture":
        return cls(
            requests=tuple(requests),
            requests_s=rig.times_s(requests),
            pulses=rig.phantom.pulses(),
            phantom=rig.phantom.status,
            status=rig.device.status(),
            stopped=stopped,
        )
