"""A tracker and a phantom, joined: on a virtual clock, through QEMU, or by real wires."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from kfgen.arrays import Array
from kfgen.bench.phantom import Phantom
from kfgen.bench.plan import Plan, uv_per_code
from kfgen.bench.rig import Rig, open_rig
from kfgen.bench.settings import Settings
from kfgen.cost import Cost, measure_cost
from kfgen.device.client import Device
from kfgen.device.entries import Entry
from kfgen.device.launch import qemu_port
from kfgen.device.messages import nearest
from kfgen.device.telemetry import Telemetry
from kfgen.device.wire import SerialWire
from kfgen.errors import InputError
from kfgen.project import project_of
from kfgen.tracker import Tracker
from kfgen.workload import CYCLES_AN_INSTRUCTION
from kfgen_codegen.render import Project
from kfgen_codegen.tables import TICKS_PER_S

_ASSUMED_COMPUTE_US = 10.0

# Counting takes longer than a sweep.
_costs: dict[object, Cost] = {}


@dataclass(frozen=True)
class Compute:
    """The time that the virtual processor takes over a sample."""

    us: float
    basis: str


@dataclass(kw_only=True)
class Stand:
    """The tracker reads its own converter and drives its own pin."""

    tier: str
    device: Device
    phantom: Phantom
    compute: Compute | None = None
    """None where the board's own timer measures it."""
    rig: Rig | None = None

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
class FedStand(Stand):
    """The host feeds the tracker a modelled converter's samples, and makes its edges for it."""

    compute: Compute
    rig: Rig
    channels: int
    samples: int = 0

    def times_s(self, entries: Sequence[Entry]) -> Array:
        return np.array([e.sample * self.rig.period_s + e.offset / TICKS_PER_S for e in entries])

    def _advance(self, seconds: float) -> None:
        count = max(round(seconds / self.rig.period_s), 1)
        self.device.feed(self.rig.sample(self.samples, count, self.channels), np.zeros(count, int))
        self.samples += count

    def _collect(self) -> Telemetry:
        telemetry, idle = self.device.read(), int(self.device.info.polarity == "low")
        pulses = [entry for entry in telemetry.entries if entry.kind == "pulse"]
        for pulse, rise_s in zip(pulses, self.times_s(pulses), strict=True):
            self.rig.edge(rise_s, 1 - idle)
            self.rig.edge(rise_s + pulse.width / TICKS_PER_S, idle)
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
def wired_stand(settings: Settings) -> Iterator[Stand]:
    with closing(SerialWire(str(settings.phantom))) as wire:
        # The phantom is asked first: a tracker only refuses its greeting, and stays as it was.
        phantom = Phantom(wire)
        with Device(settings.device) as device:
            tier = "native" if phantom.status["modelled"] else "physical"
            yield Stand(tier=tier, device=device, phantom=phantom)


@contextmanager
def virtual_stand(project: Project, compute: Compute | None, **dials: float) -> Iterator[Stand]:
    compute_ns = 1000 * compute.us if compute else 0
    with (
        open_rig(project, project.source, compute_ns=compute_ns, **dials) as rig,
        Device(rig.tracker_wire) as device,
    ):
        phantom = Phantom(rig.phantom_wire)
        yield Stand(tier="native", device=device, phantom=phantom, compute=compute, rig=rig)


@contextmanager
def _fed_stand(plan: Plan, compute: Compute) -> Iterator[Stand]:
    tracker, emulated = plan.tracker, plan.settings.device == "qemu"
    # The bench's tables are compiled in, since a library's may be too long for the link.
    project = replace(project_of(tracker), target="stm32f4", source="serial")
    dials = dials_for(plan.settings) | {"input": tracker.channels.index(plan.channel)}
    with ExitStack() as stack:
        rig = stack.enter_context(open_rig(project, tracker.device.source, **dials))
        port = stack.enter_context(qemu_port(project)) if emulated else rig.tracker_wire
        yield FedStand(
            tier="emulated" if emulated else "native",
            device=stack.enter_context(Device(port)),
            phantom=Phantom(rig.phantom_wire),
            compute=compute,
            rig=rig,
            channels=len(tracker.channels),
        )


@contextmanager
def open_stand(plan: Plan, **dials: float) -> Iterator[Stand]:
    """`dials` are for a virtual board with a converter."""
    settings, project = plan.settings, project_of(plan.project)
    has_converter = project.source not in (None, "serial")
    if settings.wired:
        if not has_converter:
            raise InputError(
                "this tracker was fitted for no converter, so no phantom can be wired to it. Fit "
                "with --target teensy41 or stm32f4, and --source ads1299 or adc."
            )
        manager = wired_stand(settings)
    elif has_converter and settings.device == "native":
        dials = dials_for(settings) | {"input": project.wiring.index(plan.channel)} | dials
        manager = virtual_stand(project, compute_time(plan.project), **dials)
    else:
        manager = _fed_stand(plan, compute_time(plan.project))
    with manager as stand:
        yield stand
