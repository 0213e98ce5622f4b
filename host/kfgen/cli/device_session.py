"""The actions of `kfgen device` that last a while and write files."""

import argparse
import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.output import print_json, printable
from kfgen.device import Device, Status, describe_fault
from kfgen.errors import InputError, KfgenError
from kfgen.streams import check_new

if TYPE_CHECKING:
    from kfgen.simulation import Event
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

_LOOK_S = 0.05
_QUIET_S = 15.0
_ROWS_A_CYCLE = 4


@contextmanager
def stop_signals() -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C and its kin into a flag, so that no write is cut off halfway."""
    caught: list[int] = []
    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
    before = [signal.signal(number, lambda which, _: caught.append(which)) for number in numbers]
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def new_log_path() -> Path:
    return Path(time.strftime("pulses-%Y%m%d-%H%M%S.tsv"))


def _saved(duration_s: float, path: Path) -> None:
    _log.info("saved %.1f s to %s", duration_s, path)


def record(device: Device, args: argparse.Namespace) -> int:
    check_new(args.file, ".fif")
    if off := device.status().lead_off:
        _log.warning("these electrodes are off: %s", ", ".join(off))
    _log.info("recording for %g s; Ctrl-C stops early and keeps what there is", args.duration)
    try:
        raw = device.record(args.duration, args.file)
    except KeyboardInterrupt:
        raw = device.stop_recording()
    except KfgenError:
        with suppress(KfgenError):
            _saved(device.stop_recording().duration, args.file)
        raise
    _saved(raw.duration, args.file)
    if args.json:
        print_json({"file": args.file, "duration_s": raw.duration, "channels": raw.ch_names})
    else:
        print(printable(f"Next, run `kfgen fit` on {args.file}, then: kfgen device PORT load"))
    return 0


def _describe(event: "Event") -> str:
    if event.timed_out:
        return f"{event.trial_type} timed out, and is put back"
    if event.at_ms or event.output > 1:
        return f"{event.trial_type}: output {event.output} at {event.at_ms:+g} ms"
    return f"{event.trial_type} at {event.amplitude_uv:.1f} µV"


def follow(
    device: Device, seconds: float, over: Callable[[Status], bool], tracker: "Tracker | None" = None
) -> Status:
    """Tell of each pulse until the time is up, the user stops it, or it is `over`.

    With the `tracker` that runs, also warn of a signal whose level is far from the calibration's.
    """
    from kfgen.simulation import LevelWatch

    level = tracker and LevelWatch(tracker)
    if tracker:
        device.watch(_ROWS_A_CYCLE * tracker.levels.rhythm_hz)
    told, end_s, quiet_s = 0, time.monotonic() + seconds, time.monotonic()
    with stop_signals() as stopped:
        while True:
            telemetry = device.read()
            status, now_s = telemetry.status, time.monotonic()
            if level and (warning := level.add(telemetry)):
                _log.warning("%s", warning)
            for event in device.pulses[told:]:
                told, quiet_s = told + 1, now_s
                _log.info("%5d  %s", told, _describe(event))
            if status.armed and status.output == "pulses" and now_s - quiet_s > _QUIET_S:
                quiet_s = now_s
                _log.info("waiting; closed gates: %s", ", ".join(status.gates) or "none")
            if stopped() or now_s >= end_s or over(status):
                return status
            device.wait(_LOOK_S)


def _summarise(device: Device, path: Path, as_json: bool) -> None:
    pulses = [event for event in device.pulses if not event.sham]
    confirmed = sum(event.confirmed is not None for event in pulses)
    timed_out = sum(event.timed_out for event in device.pulses)
    shams = len(device.pulses) - len(pulses) - timed_out
    if as_json:
        found = {"pulses": len(pulses), "confirmed": confirmed, "shams": shams}
        print_json({"log": path, **found, "timed_out": timed_out})
    else:
        counts = f"{len(pulses)} pulses, {confirmed} confirmed by the stimulator, {shams} shams"
        counts += f", {timed_out} time-outs" if timed_out else ""
        print(printable(f"{counts}; logged in {path}"))


def arm(device: Device, args: argparse.Namespace, tracker: "Tracker | None") -> int:
    path = args.log or new_log_path()
    check_new(path, ".tsv")
    if device.info.source == "serial":
        raise InputError("this device takes its samples over serial. Use `replay`, which arms it.")
    if args.resume:
        device.resume(*args.resume)
    if args.record:
        device.start_recording(args.record)
    device.arm(log=path)
    try:
        _log.info("armed; Ctrl-C disarms")
        status = follow(device, args.duration, lambda status: not status.armed, tracker)
        device.disarm()
    finally:
        _summarise(device, path, args.json)
        if args.record:
            _saved(device.stop_recording().duration, args.record)
    if status.fault:
        raise KfgenError(f"the device disarmed itself: {describe_fault(status)}")
    _log.info(
        "disarmed%s",
        ": the budget is used up, or the last block is over" if "budget" in status.gates else "",
    )
    return 0


def log(device: Device, args: argparse.Namespace) -> int:
    check_new(args.file, ".tsv")
    device.log(args.file, remembered=True)
    try:
        follow(device, args.duration, lambda _: False)
    finally:
        _summarise(device, args.file, args.json)
    return 0
