"""The actions of `kfgen device` that last a while and write files."""

import argparse
import logging
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.following import follow, new_log_path
from kfgen.cli.output import counted, print_json, printable
from kfgen.device import Device, count_events, describe_fault
from kfgen.errors import InputError, KfgenError
from kfgen.streams import check_new

if TYPE_CHECKING:
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)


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


def _summarise(device: Device, path: Path, as_json: bool) -> None:
    events = device.pulses
    found = count_events(events) | {"confirmed": sum(e.confirmed is not None for e in events)}
    if as_json:
        print_json({"log": path, **found})
    else:
        counts = [
            counted(found["pulses"], "pulse"),
            f"{found['confirmed']} confirmed by the stimulator",
            counted(found["shams"], "sham"),
        ]
        counts += [counted(found["timed_out"], "time-out")] if found["timed_out"] else []
        print(printable(f"{', '.join(counts)}; logged in {path}"))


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
