"""kfgen run"""

import argparse
import logging
import math
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.confirmation import add_yes, confirm_use
from kfgen.cli.interrupts import stop_signals
from kfgen.cli.options.common import (
    add_json,
    add_project_folder,
    add_session_files,
    positive_seconds,
)
from kfgen.cli.options.stream import add_stream, add_trigger, print_streams, session_options
from kfgen.cli.output import counted, on_terminal, print_json, print_table, printable
from kfgen.errors import InputError, KfgenError

if TYPE_CHECKING:
    from kfgen.device import Session, Summary

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_project_folder(parser)
    add_stream(parser)
    add_trigger(parser)
    add("--arm", action="store_true", help="arm at once; otherwise press a, then y, in the view")
    add_session_files(parser)
    add(
        "--duration",
        type=positive_seconds,
        default=math.inf,
        metavar="S",
        help="end after this long; with --arm, it counts from the arming",
    )
    add(
        "--hold",
        metavar="PORT",
        help="the serial port whose CTS line is the protocol's hold input; asserted counts as low",
    )
    add_yes(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.input == "lsl:":
        return print_streams(args.json)
    if args.trigger is None:
        raise InputError(
            "give --trigger: serial:PORT, board:PORT, lsl:NAME, or none for a dry run."
        )

    from kfgen.cli.following import new_log_path
    from kfgen.device import Session, describe_fault
    from kfgen.streams import check_new
    from kfgen.tracker import Tracker

    tracker, log = Tracker.load(args.project), args.log or (new_log_path() if args.arm else None)
    if log:
        check_new(log, ".tsv")
    confirm_use(tracker, "run", real=args.trigger != "none", yes=args.yes)
    session = Session(
        tracker, record=args.record, hold=args.hold, warn=False, **session_options(args)
    )
    try:
        with session:
            if args.resume:
                session.resume(*args.resume)
            if args.arm:
                session.arm(log=log)
            elif log:
                session.log(log)
            log = _attend(session, args, log)
            status, problem = session.status(), session.problem
            session.disarm()
            if args.record:
                _log.info("saved %.1f s to %s", session.stop_recording().duration, args.record)
    finally:
        print_summary(
            session.summary(), log if log and log.exists() else None, args.record, args.json
        )
    if status.fault or problem:
        raise KfgenError(
            f"the session ended early: {describe_fault(status) if status.fault else problem}"
        )
    return 0


def _attend(session: "Session", args: argparse.Namespace, log: Path | None) -> Path | None:
    """Show the session until it is over. Returns the log, which the view may have started."""
    from kfgen.cli.following import follow, new_log_path

    if args.json or not on_terminal():
        _log.info("armed; Ctrl-C disarms" if args.arm else "not armed; --arm lets pulses fire")
        follow(
            session,
            args.duration,
            lambda status: (
                bool(status.fault or session.problem or session.finished)
                or (args.arm and not status.armed)
            ),
            session.tracker,
        )
        return log
    from kfgen.device import Controls, History, show_view

    history, end_s = History(session.tracker), time.monotonic() + args.duration
    controls = Controls(session, history, None if log else new_log_path)
    title = printable(f"{args.input} at {session.info.rate_hz:g} Hz, triggers to {args.trigger}")
    with stop_signals() as stopped:

        def over() -> bool:
            controls.notice = session.problem or controls.notice
            return stopped() or session.finished or time.monotonic() > end_s

        show_view(session, history, controls, title, over)
    return log or controls.logged


def print_summary(summary: "Summary", log: Path | None, record: Path | None, as_json: bool) -> None:
    if as_json:
        print_json(asdict(summary) | {"log": log, "record": record})
        return
    timing = summary.timing
    given = f"{summary.pulses} in {summary.duration_s:.1f} s, with {counted(summary.shams, 'sham')}"
    given += f" and {counted(summary.timed_out, 'time-out')}" if summary.timed_out else ""
    troubles = [f"{name.replace('_', ' ')} {n}" for name, n in summary.packets.items() if n]
    rows = {
        "pulses": given,
        "withheld": f"{summary.withheld}"
        + ("; a longer --edge-delay-ms saves those that were late" if summary.withheld else ""),
        "lost samples": f"{summary.lost_samples} of {summary.samples}",
        "packets": ", ".join(troubles),
        "lead": f"{timing.lead_ms:g} ms, with an edge delay of {timing.edge_delay_ms:g} ms",
        "timing": timing.worst_late_ms is not None
        and f"sent {timing.median_late_ms:.3f} ms after their time (median), 95% within "
        f"{timing.p95_late_ms:.3f} ms, all within {timing.worst_late_ms:.3f} ms",
        "priority": {True: "raised", False: "ordinary; the system allows no higher", None: ""}[
            timing.raised_priority
        ],
        "log": log,
        "recording": record,
    }
    print_table(row for row in rows.items() if row[1])
