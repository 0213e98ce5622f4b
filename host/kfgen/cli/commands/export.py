"""kfgen export: add a session to a BIDS data set."""

import argparse
from pathlib import Path

from kfgen.cli.options.common import add_reading, add_sync
from kfgen.cli.output import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="the table of pulses")
    add("recording", metavar="REC", help="the EEG or EMG of the same run")
    add("--bids", type=Path, required=True, metavar="DIR", help="the data set, new or existing")
    add("--subject", required=True, metavar="LABEL", help="the participant, such as 01")
    add("--session", metavar="LABEL", help="the visit, where a participant has several")
    add("--task", default="tms", metavar="LABEL", help="the task's name (default: tms)")
    add("--run", type=int, dest="number", metavar="N", help="the run, where a task has several")
    add("--project", type=Path, metavar="DIR", help="keep this project's tracker with the data")
    add("--emg", nargs="+", action="extend", metavar="NAME", help="mark these channels as EMG")
    add_sync(parser)
    add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.analysis import export_bids
    from kfgen.reading import read_recording
    from kfgen.tracker import Tracker

    path = export_bids(
        args.log,
        read_recording(args.recording, sfreq=args.sfreq, units=args.units),
        args.bids,
        subject=args.subject,
        session=args.session,
        task=args.task,
        run=args.number,
        tracker=args.project and Tracker.load(args.project),
        emg=args.emg or (),
        sync=args.sync,
        delay_ms=args.delay_ms,
    )
    print(printable(f"Wrote {path}. It is not anonymised: check it before you share it."))
    return 0
