"""Run the bench: check the wiring, sweep a tracker, or record the phantom for a fit."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from mne.io import BaseRaw

from kfgen.bench.limits import judged
from kfgen.bench.plan import Plan, Rhythm, plan_run, synthesis
from kfgen.bench.result import Result, result_of
from kfgen.bench.rig import (
    Capture,
    FedRig,
    Rig,
    borrowed,
    dials_for,
    open_rig,
    virtual_rig,
    wired_rig,
)
from kfgen.bench.settings import Settings
from kfgen.bench.signals import SILENCE, Programme
from kfgen.device import Entry, Session, Status, Telemetry, describe_fault, recorder_project
from kfgen.errors import InputError, KfgenError
from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

# No --seed reaches these, so no sweep meets the signal that its tracker was fitted to.
_CALIBRATION_SEEDS = 2**31
_WARM_UP_S = 1.5
# Well within the phantom's memory of 40 cycles, and the 2 s after which the tracker disarms.
_STEP_CYCLES, _LONGEST_STEP_S = 4, 0.5
_LISTEN_CYCLES = 5
_HEARD_RATIO = 5
_OUT_OF_REACH = 2**29
_TIMEOUT_CYCLES, _TIMEOUT_S = 100, 10.0


def run_bench(tracker: Tracker, **settings: Any) -> Result:
    """Sweep the target through 18 phases. `settings` are those of `Settings`."""
    plan = plan_run(tracker, Settings(**settings))
    _log.info("playing %s into %s", plan.programme.description, plan.channel)
    with open_rig(plan) as rig:
        if plan.settings.wired:
            protocol = plan.tracker.protocol
            _log.warning(
                "the tracker will fire %d pulses, %g s apart or more. No person may be near a "
                "stimulator that is wired to it; Ctrl-C stops. Reset a board afterwards.",
                *(protocol.max_pulses, protocol.min_interval_s),
            )
        capture = sweep(rig, plan)
        if isinstance(rig.device, Session):  # which has added its edge delay to the lead
            ran = rig.device.tracker.with_protocol(plan.tracker.protocol)
            plan = replace(plan, tracker=ran)
    return judged(result_of(plan, rig, capture), plan, capture)


def record_phantom(seconds: float, **settings: Any) -> BaseRaw:
    """Record the phantom through a converter: a board's own, or a modelled ADS1299 at 1 kSPS."""
    chosen = Settings(**settings)
    if chosen.stream:
        raise InputError("--record is for a board's converter. For a stream, use `kfgen record`.")
    if chosen.device == "qemu" or chosen.kind == "recording":
        raise InputError("--record takes a sine or an oscillator, on `native` or a board.")
    programme = synthesis(chosen, Rhythm(), _CALIBRATION_SEEDS)
    recorder = recorder_project("teensy41", ["phantom"])
    with (
        wired_rig(chosen) if chosen.wired else virtual_rig(recorder, None, **dials_for(chosen))
    ) as rig:
        _log.info("recording %g s of %s (%s)", seconds, programme.description, rig.tier)
        rig.phantom.play(programme)
        rig.device.wait(_WARM_UP_S)
        raw = rig.device.record(seconds)
        rig.phantom.attend()
    return raw


def step_s(plan: Plan) -> float:
    return min(_STEP_CYCLES / plan.programme.freq_hz, _LONGEST_STEP_S)


def run_for(rig: Rig, plan: Plan, seconds: float) -> list[Telemetry]:
    steps = math.ceil(seconds / step_s(plan))
    return [rig.run(seconds / steps) for _ in range(steps)]


@contextmanager
def armed(rig: Rig, plan: Plan) -> Iterator[None]:
    """Arm under the bench's protocol, and leave the project's own tracker behind, disarmed."""
    settings = plan.settings
    with borrowed(rig.device, plan.tracker, plan.project if rig.lasting else None):
        if not isinstance(rig, FedRig):
            _check_wiring(rig, plan)
        _play(rig, plan, plan.programme, settings.inject_delay_ms, settings.inject_inversion)
        run_for(rig, plan, plan.warm_up_s)
        rig.device.arm()
        yield


def _play(
    rig: Rig, plan: Plan, programme: Programme, delay_ms: float = 0, inverted: bool = False
) -> None:
    rig.phantom.play(
        programme,
        delay_ms=delay_ms,
        inverted=inverted != (plan.weight < 0),
        idle_level=plan.tracker.tables.active_low,
    )


def _check_wiring(rig: Rig, plan: Plan) -> None:
    """Refuse to arm unless the input follows the phantom: it could be a person's."""
    listen_s, heard_uv = _LISTEN_CYCLES / plan.probe.freq_hz, []
    for programme in (SILENCE, plan.probe):
        _play(rig, plan, programme)
        run_for(rig, plan, plan.tracker.levels.settle_s + listen_s)
        rig.device.watch(4 * plan.probe.freq_hz)
        parts = run_for(rig, plan, listen_s)
        rig.device.watch(None)
        if (status := rig.device.status()).fault:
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


def hold_fire(rig: Rig, plan: Plan) -> None:
    """Ask for no more pulses. Disarming would cut short one that is under way."""
    rig.device.set(amplitude_uv=_OUT_OF_REACH * plan.tracker.scaling.uv_per_output)


def sweep(rig: Rig, plan: Plan) -> Capture:
    protocol = plan.tracker.protocol
    requests: list[Entry] = []
    timeout_s = protocol.min_interval_s + max(_TIMEOUT_CYCLES / plan.programme.freq_hz, _TIMEOUT_S)

    def step() -> Status:
        telemetry = rig.run(step_s(plan))
        requests.extend(entry for entry in telemetry.entries if entry.kind == "pulse")
        return telemetry.status

    with armed(rig, plan):
        stopped, last_s = None, rig.phantom.time_s
        while len(requests) < protocol.max_pulses and not stopped and not rig.phantom.finished:
            before, status = len(requests), step()
            if len(requests) > before:
                last_s = rig.phantom.time_s
            if status.fault:
                stopped = f"the tracker stopped: {describe_fault(status)}"
            elif not status.armed and status.pulses_left:
                stopped = "the tracker was disarmed."
            # A recording's artefacts may hold the gates shut for as long as they like.
            elif rig.phantom.time_s - last_s > timeout_s and plan.programme.knots is None:
                gates = ", ".join(status.gates) or "none"
                stopped = f"no pulse came for {timeout_s:.0f} s. Closed gates: {gates}."
        hold_fire(rig, plan)
        step()
        rig.device.disarm()
        step()
        return Capture.of(rig, requests, stopped)
