"""One sweep on a stand: check the wiring, play, arm, and collect what both sides saw."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from kfgen.arrays import Array
from kfgen.bench.phantom import Pulses
from kfgen.bench.plan import Plan
from kfgen.bench.signals import SILENCE, Programme
from kfgen.bench.stand import FedStand, Stand
from kfgen.device.entries import Entry
from kfgen.device.state import Status, describe_fault
from kfgen.device.telemetry import Telemetry
from kfgen.errors import KfgenError

_log = logging.getLogger(__name__)

# Well within the phantom's memory of 40 cycles, and the tracker's patience of 2 s.
_STEP_CYCLES, _LONGEST_STEP_S = 4, 0.5
_LISTEN_CYCLES = 5
_HEARD_RATIO = 5
_OUT_OF_REACH = 2**29
_PATIENCE_CYCLES, _PATIENCE_S = 100, 10.0


@dataclass(frozen=True, kw_only=True)
class Catch:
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
    def of(cls, stand: Stand, requests: Sequence[Entry], stopped: str | None) -> "Catch":
        return cls(
            requests=tuple(requests),
            requests_s=stand.times_s(requests),
            pulses=stand.phantom.pulses(),
            phantom=stand.phantom.status,
            status=stand.device.status(),
            stopped=stopped,
        )


def step_s(plan: Plan) -> float:
    return min(_STEP_CYCLES / plan.programme.freq_hz, _LONGEST_STEP_S)


def run_for(stand: Stand, plan: Plan, seconds: float) -> list[Telemetry]:
    steps = math.ceil(seconds / step_s(plan))
    return [stand.run(seconds / steps) for _ in range(steps)]


@contextmanager
def armed(stand: Stand, plan: Plan) -> Iterator[None]:
    """Arm under the bench's protocol, and leave the project's own tracker behind, disarmed."""
    device, settings = stand.device, plan.settings
    # A fed tracker was built for this run alone, and has no wires.
    if restore := not isinstance(stand, FedStand):
        if device.status().armed:
            raise KfgenError("the tracker is armed, and may be in use. Open its arm switch first.")
        device.load(plan.project)
        _check_wiring(stand, plan)
    try:
        if restore:
            device.load(plan.tracker)
        _play(stand, plan, plan.programme, settings.inject_delay_ms, settings.inject_inversion)
        run_for(stand, plan, plan.warm_up_s)
        device.arm()
        yield
    finally:
        if restore:
            _restore(stand, plan)


def _restore(stand: Stand, plan: Plan) -> None:
    try:
        stand.device.disarm()
        stand.device.load(plan.project)
    except KfgenError:
        _log.warning(
            "the tracker may still hold the bench's protocol. Reset it before any other use."
        )


def _play(
    stand: Stand, plan: Plan, programme: Programme, delay_ms: float = 0, inverted: bool = False
) -> None:
    stand.phantom.play(
        programme,
        delay_ms=delay_ms,
        inverted=inverted != (plan.weight < 0),
        idle_level=plan.tracker.tables.active_low,
    )


def _check_wiring(stand: Stand, plan: Plan) -> None:
    """Refuse to arm unless the input follows the phantom: it could be a person's."""
    listen_s, heard_uv = _LISTEN_CYCLES / plan.probe.freq_hz, []
    for programme in (SILENCE, plan.probe):
        _play(stand, plan, programme)
        run_for(stand, plan, plan.tracker.levels.settle_s + listen_s)
        stand.device.watch(4 * plan.probe.freq_hz)
        parts = run_for(stand, plan, listen_s)
        stand.device.watch(None)
        if (status := stand.device.status()).fault:
            raise KfgenError(
                f"the tracker cannot be tested: {describe_fault(status)} Then run "
                "`kfgen device PORT clear`."
            )
        heard_uv.append(float(np.median(np.concatenate([part.amplitude for part in parts]))))
    if not heard_uv[1] > _HEARD_RATIO * heard_uv[0]:
        loose = f" These inputs are open: {', '.join(status.lead_off)}." if status.lead_off else ""
        raise KfgenError(
            f"the tracker does not hear the phantom, so it was not armed: it saw {heard_uv[0]:.2g} "
            f"µV in silence and {heard_uv[1]:.2g} µV with a signal. Wire the attenuator to "
            f"{plan.channel}, and every other input to the reference.{loose}"
        )


def hold_fire(stand: Stand, plan: Plan) -> None:
    """Ask for no more pulses. Disarming would cut short one that is under way."""
    stand.device.set(amplitude_uv=_OUT_OF_REACH * plan.tracker.scaling.uv_per_output)


def sweep(stand: Stand, plan: Plan) -> Catch:
    protocol = plan.tracker.protocol
    requests: list[Entry] = []
    patience_s = protocol.min_interval_s + max(
        _PATIENCE_CYCLES / plan.programme.freq_hz, _PATIENCE_S
    )

    def step() -> Status:
        telemetry = stand.run(step_s(plan))
        requests.extend(entry for entry in telemetry.entries if entry.kind == "pulse")
        return telemetry.status

    with armed(stand, plan):
        stopped, last_s = None, stand.phantom.time_s
        while len(requests) < protocol.max_pulses and not stopped and not stand.phantom.finished:
            before, status = len(requests), step()
            if len(requests) > before:
                last_s = stand.phantom.time_s
            if status.fault:
                stopped = f"the tracker stopped: {describe_fault(status)}"
            elif not status.armed and status.pulses_left:
                stopped = "the tracker was disarmed."
            # A recording's artefacts may hold the gates shut for as long as they like.
            elif stand.phantom.time_s - last_s > patience_s and plan.programme.knots is None:
                gates = ", ".join(status.gates) or "none"
                stopped = f"no pulse came for {patience_s:.0f} s. Closed gates: {gates}."
        hold_fire(stand, plan)
        step()
        stand.device.disarm()
        step()
        return Catch.of(stand, requests, stopped)
