"""A tracker and a phantom, joined: on one virtual clock, through QEMU, or by real wires."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from kfgen.bench.amplifier import Amplifier, Line, line_of
from kfgen.bench.cost.measure import Cost, measure_cost
from kfgen.bench.phantom import Phantom, Pulses
from kfgen.bench.plan import Plan, uv_per_code
from kfgen.bench.settings import Settings
from kfgen.bench.virtual import VirtualBench, open_virtual_bench
from kfgen.device import Device, Entry, SerialWire, Session, Status, Telemetry, nearest, qemu_port
from kfgen.errors import InputError, KfgenError
from kfgen.project import project_of
from kfgen.support import Array
from kfgen.tracker import CYCLES_AN_INSTRUCTION, Tracker
from kfgen_codegen.render import Project
from kfgen_codegen.tables import TICKS_PER_S
from kfgen_codegen.targets import SOURCES

_log = logging.getLogger(__name__)

_ASSUMED_COMPUTE_US = 10.0

# Counting takes longer than a sweep.
_costs: dict[object, Cost] = {}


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
    line: Line | None = None
    """The model of what lies between an amplifier and the tracker."""
    lasting: bool = True
    """False for firmware that was built for this run alone, with the bench's protocol in it."""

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
    lasting: bool = False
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


def on_board(stream: Mapping[str, Any]) -> bool:
    """Whether a `Session` with these arguments leaves the edges to a board."""
    return str(stream["trigger"]).partition(":")[0] == "board"


@contextmanager
def borrowed(device: Device, tracker: Tracker, project: Tracker | None) -> Iterator[None]:
    """Load `tracker`, and in the end leave `project` behind, disarmed. None loads neither."""
    if project is None:
        yield
        return
    if device.status().armed:
        raise KfgenError("the tracker is armed, and may be in use. Open its arm switch first.")
    device.load(project)  # a board that is not this project's refuses here, and stays as it was
    try:
        device.load(tracker)
        yield
    finally:
        try:
            device.disarm()
            device.load(project)
        except KfgenError:
            _log.warning(
                "the tracker may still hold the bench's protocol. Reset it before any other use."
            )


@contextmanager
def wired_rig(settings: Settings, plan: Plan | None = None) -> Iterator[Rig]:
    """`plan` is needed where the tracker runs from a stream."""
    with closing(SerialWire(str(settings.phantom))) as wire:
        # The phantom is asked first: a tracker only refuses its greeting, and stays as it was.
        phantom = Phantom(wire)
        if plan and settings.stream:
            lasting = on_board(settings.stream)
            tracker = plan.project if lasting else plan.tracker
            device: Device = Session(tracker, warn=False, **settings.stream)
        else:
            lasting, device = True, Device(settings.device)
        with device:
            tier = "native" if phantom.status["modelled"] else "physical"
            yield Rig(tier=tier, device=device, phantom=phantom, lasting=lasting)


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
def _streamed_rig(plan: Plan, project: Project, **dials: float) -> Iterator[Rig]:
    with virtual_rig(project, compute_time(plan.project), **dials) as rig:
        assert rig.virtual
        rig.line = line_of(project, plan.settings)
        Amplifier(rig.virtual, project, rig.device, rig.line, plan.settings.seed)
        yield rig


@contextmanager
def open_rig(plan: Plan, **dials: float) -> Iterator[Rig]:
    """`dials` are for a virtual board with a converter."""
    settings, project = plan.settings, project_of(plan.project)
    has_converter = project.source not in (None, "serial")
    streamed = has_converter and SOURCES[str(project.source)].streamed
    if settings.models_line and not (
        streamed and settings.device == "native" and not settings.wired
    ):
        raise InputError(
            "--packet-ms, --arrival-jitter-ms and --loss-percent model the line from an amplifier. "
            "They need --device native, and a fit with --source stream or neurone."
        )
    if settings.stream:
        manager = wired_rig(settings, plan)
    elif settings.wired:
        if project.source == "stream":
            raise InputError(
                "this board takes its samples from the PC. Give --input STREAM and --trigger "
                "board:PORT in place of --device."
            )
        if not has_converter:
            raise InputError(
                "this tracker was fitted for no converter, so no phantom can be wired to it. Fit "
                "with --target teensy41 or stm32f4, and --source ads1299 or adc. To run it from "
                "an amplifier, give --input and --trigger in place of --device."
            )
        manager = wired_rig(settings)
    elif has_converter and settings.device == "native":
        driven = (project.wiring or project.channels).index(plan.channel)
        dials = dials_for(settings) | {"input": driven} | dials
        if streamed:
            manager = _streamed_rig(plan, project, **dials)
        else:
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
