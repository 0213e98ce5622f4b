"""kfgen device"""

import argparse
import logging
import math
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.commands.device import check
from kfgen.cli.confirmation import (
    add_project,
    add_yes,
    confirm_use,
    drives_a_pin,
    expected_tracker,
    if_running,
)
from kfgen.cli.interrupts import stop_signals
from kfgen.cli.options.common import (
    add_json,
    add_port,
    add_project_folder,
    add_reading,
    add_session_files,
    seconds,
)
from kfgen.cli.output import print_json, print_table, printable
from kfgen.errors import InputError, KfgenError

if TYPE_CHECKING:
    from kfgen.device import Device

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def action(name: str, summary: str) -> argparse.ArgumentParser:
        command = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_json(command)
        return command

    action("status", "show the firmware, the tracker, the gates and any fault")

    summary = "test a newly built board with nobody connected, and save a record of the results"
    check.add_arguments(action("check", summary))

    add = action("record", "record a calibration through the converter").add_argument
    add("file", type=Path, metavar="F.fif", help="the new file to write")
    add(
        "--duration",
        type=seconds,
        default=180.0,
        metavar="S",
        help="how long to record (default: 180)",
    )

    load = action("load", "replace the tracker until the next reset")
    add_project_folder(load)
    add_yes(load)

    add = action("set", "change the phase or the threshold until the next load").add_argument
    add("--phase", metavar="DEG", help="degrees, peak, falling, trough or rising")
    add("--amplitude-uv", type=float, metavar="UV", help="fire above this amplitude")

    arm = action("arm", "fire and log until Ctrl-C, a fault or the end of the budget")
    add_project(arm)
    add_yes(arm)
    add_session_files(arm)
    add = arm.add_argument
    add("--duration", type=seconds, default=math.inf, metavar="S", help="disarm after this long")

    action("disarm", "idle the outputs at once")
    action("clear", "forget the fault, and restart the converter if it was to blame")

    add = action("log", "save the pulses that the device remembers, and follow it").add_argument
    add("file", type=Path, metavar="F.tsv", help="the new file to write")
    add("--duration", type=seconds, default=0.0, metavar="S", help="follow it for this long")

    replay = action("replay", "send a recording, armed, and compare every bit with `simulate`")
    replay.add_argument("project", metavar="DIR", help="the folder that `kfgen fit` wrote")
    replay.add_argument("recording", metavar="REC", help="the recording to send")
    replay.add_argument(
        "--realtime",
        action="store_true",
        help="send at the true rate, so that every pulse reaches the pin",
    )
    add_reading(replay)

    add = action("serve", "keep `native` or `qemu` running, and print its port").add_argument
    add("--play", metavar="REC", help="a recording for the native converter to loop")


def run(args: argparse.Namespace) -> int:
    from kfgen.cli.commands.device import sessions
    from kfgen.cli.commands.disarm import report
    from kfgen.device import STAND_INS, Device, disarm_unheard, tell_holders
    from kfgen.streams import PortBusyError

    if args.action == "serve":
        return _serve(args)
    disarming = args.action == "disarm"
    actions = {
        "status": _status,
        "check": check.run,
        "record": sessions.record,
        "load": _load,
        "set": _set,
        "arm": _arm,
        "disarm": _disarm,
        "clear": _clear,
        "log": sessions.log,
        "replay": _replay,
    }
    holders = tell_holders(None if args.port == "auto" else args.port) if disarming else []
    if any(holder.confirmed for holder in holders):
        return report(holders, args.json)
    if any(holder.trigger_box for holder in holders if holder.running or args.port != "auto"):
        raise KfgenError(
            f"{args.port} is the trigger box of a session that does not answer. A session that is "
            "frozen or has ended sends no pulses."
        )
    try:
        device = Device(args.port)
    except PortBusyError as busy:
        if not disarming:
            raise
        disarm_unheard(args.port)
        raise KfgenError(
            "another program has the port, so the order to disarm was sent but could not be "
            "confirmed. Check that program, or that the board's LED is no longer steady."
        ) from busy
    if args.action in ("load", "set") and args.port.partition(":")[0] in STAND_INS:
        _log.warning("this device ends with the command. `kfgen device native serve` keeps one.")
    with device:
        return actions[args.action](device, args)


def _status(device: "Device", args: argparse.Namespace) -> int:
    from kfgen.device import describe_aim

    info, status = device.info, device.status()
    if args.json:
        facts = {name: value for name, value in asdict(info).items() if name != "build"}
        print_json({"port": device.port, **facts, **asdict(status)})
        return 0
    measured = f", measured {status.measured_rate_hz:.2f}" if status.measured_rate_hz else ""
    aim = f"{describe_aim(status)}, above {status.threshold_uv:.3g} µV"
    refused = ", ".join(f"{gate} {count}" for gate, count in status.refused.items() if count)
    board = f"{info.target} (modelled)" if info.modelled else info.target
    built = info.hardware
    rows = {
        "device": f"{board} on {device.port}, pulses {info.polarity}",
        "source": f"{info.source} at {info.rate_hz:g} Hz{measured}",
        "converter": info.source == "ads1299"
        and f"gain {built.gain}, reference on {built.reference_pin.upper()}, lead-off detection "
        + ("on" if built.lead_off else "off"),
        "clock": status.internal_clock
        and "internal, since the external one did not start. Times may be 1% out. Check the "
        "crystal, or a Nucleo's ST-LINK, and reset the board.",
        "interlock": built.interlock and ("closed" if status.switch_closed else "open"),
        "inputs": ", ".join(info.inputs),
        "lead off": ", ".join(status.lead_off),
        "tracker": f"{status.tables}: {aim}" if status.tables else "none; record, fit and load one",
        "state": f"armed by the {status.armed_by}" if status.armed else "disarmed",
        "fault": status.fault and f"{status.fault}. {status.advice or ''}",
        "pulses": status.tables and f"{status.pulses} so far, {status.pulses_left} left",
        "trials": status.trials and f"{status.trials} since the load, {status.timeouts} timed out",
        "closed gates": status.tables and ", ".join(status.gates),
        "refused": refused,
        "samples": f"{status.samples}, {status.missed_samples} missed; decided within "
        f"{status.worst_latency_us:g} µs",
        "link": f"{status.rejected_frames} frames rejected, {status.dropped_rows} rows dropped",
    }
    print_table(row for row in rows.items() if row[1])
    return 0


def _load(device: "Device", args: argparse.Namespace) -> int:
    from kfgen.tracker import Tracker

    tracker = Tracker.load(args.project)
    confirm_use(tracker, "load", real=drives_a_pin(device, args.port), yes=args.yes)
    device.load(tracker)
    return _status(device, args)


def _arm(device: "Device", args: argparse.Namespace) -> int:
    from kfgen.cli.commands.device import sessions

    tables = device.status().tables
    if tracker := if_running(expected_tracker(args), tables, args.project):
        confirm_use(tracker, "arm", real=drives_a_pin(device, args.port), yes=args.yes)
    elif tables:
        _log.info("to check this tracker's verdict and the signal's level, add --project DIR")
    return sessions.arm(device, args, tracker)


def _set(device: "Device", args: argparse.Namespace) -> int:
    from kfgen.tracker import parse_phases

    try:
        phase, *others = [None] if args.phase is None else parse_phases(args.phase)
    except ValueError as error:
        raise InputError(f"--phase: {error}.") from None
    if others or isinstance(phase, str):
        raise InputError("`set` takes one fixed phase. For a schedule, generate and load again.")
    device.set(phase_deg=phase, amplitude_uv=args.amplitude_uv)
    return _status(device, args)


def _disarm(device: "Device", args: argparse.Namespace) -> int:
    device.disarm()
    return _status(device, args)


def _clear(device: "Device", args: argparse.Namespace) -> int:
    device.clear()
    device.wait(0.5)  # long enough for a fault whose cause remains to come back
    _status(device, args)
    return 1 if device.status().fault else 0


def _replay(device: "Device", args: argparse.Namespace) -> int:
    from kfgen.device import replay
    from kfgen.reading import read_recording
    from kfgen.tracker import Tracker

    tracker = Tracker.load(args.project)
    raw = read_recording(args.recording, sfreq=args.sfreq, units=args.units)
    _log.info("sending %.0f s to %s", raw.duration, device.port)
    result = replay(device, tracker, raw, realtime=args.realtime)
    if args.json:
        print_json(asdict(result))
    else:
        print(
            f"{result.samples} samples: {result.differing} differ from `simulate`, and "
            f"{result.lost} were lost.\n{result.requests} pulses and markers: "
            f"{result.differing_requests} differ, and {result.driven} reached the pin."
        )
    return 0 if result.identical else 1


def _serve(args: argparse.Namespace) -> int:
    from kfgen.device import resolve_port

    kind = args.port.partition(":")[0]
    if kind != "native" and (kind != "qemu" or args.play):
        raise InputError("`serve` is for the ports `native` and `qemu`, and --play for `native`.")
    with resolve_port(args.port, args.play) as port, stop_signals() as stopped:
        if args.json:
            print_json({"port": port})
        print("" if args.json else printable(port), flush=True)
        _log.info("give that as PORT in another terminal; Ctrl-C here switches the device off")
        while not stopped():
            time.sleep(0.1)
    return 0
