"""kfgen monitor"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.confirmation import (
    DEFAULT_PROJECT,
    add_project,
    add_yes,
    confirm_use,
    drives_a_pin,
    expected_tracker,
    if_running,
)
from kfgen.cli.interrupts import stop_signals
from kfgen.cli.options.common import add_port
from kfgen.cli.output import on_terminal, printable
from kfgen.errors import InputError

if TYPE_CHECKING:
    from kfgen.tracker import Tracker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port(parser)
    add_project(parser)
    add_yes(parser)
    parser.add_argument(
        "--log",
        type=Path,
        metavar="F.tsv",
        help="log every pulse to this new file (default: pulses-DATE-TIME.tsv, once armed here)",
    )


def run(args: argparse.Namespace) -> int:
    if not on_terminal():
        raise InputError(
            "the monitor needs a terminal. In a script: kfgen device PORT status --json"
        )

    from kfgen.cli.following import new_log_path
    from kfgen.device import STAND_INS, Controls, Device, History, show_view
    from kfgen.streams import check_new

    if args.log:
        check_new(args.log, ".tsv")
    modelled = args.port.partition(":")[0] in STAND_INS
    with _board(args) as (port, tracker), Device(port) as device:
        status, info = device.status(), device.info
        if tracker := if_running(tracker, status.tables, args.project):
            # The view can arm. One that is armed already must open at once, so that it can disarm.
            real, yes = drives_a_pin(device, args.port), args.yes or status.armed
            confirm_use(tracker, "watch and arm", real=real, yes=yes)
        if args.log:
            device.log(args.log)
        history = History(tracker)
        controls = Controls(device, history, None if args.log or modelled else new_log_path)
        if info.source == "serial":
            controls.notice = (
                "This tracker has no converter. Fit with --target teensy41 to watch it."
            )
        elif modelled and status.tables:
            device.arm()
        where = "(modelled; no board)" if modelled else f"on {device.port}"
        title = printable(f"{info.target} {where}, {info.source} at {info.rate_hz:g} Hz")
        with stop_signals() as stopped:
            show_view(device, history, controls, title, stopped)
        still_armed = device.status().armed_by == "switch"
    state = "STILL ARMED by its switch" if still_armed else "disarmed"
    log = args.log or controls.logged
    print(printable(f"The device is {state}." + (f" Its pulses are in {log}." if log else "")))
    return 0


@contextmanager
def _board(args: argparse.Namespace) -> Iterator[tuple[str, "Tracker | None"]]:
    """The port to open, and the tracker that it may be running."""
    from kfgen.device import demo_board

    tracker = expected_tracker(args)
    if args.port != "native":
        yield args.port, tracker
    elif args.project or (tracker and tracker.device.source not in (None, "serial")):
        yield f"native:{args.project or DEFAULT_PROJECT}", tracker
    else:
        with demo_board() as board:
            yield board
