"""kfgen generate"""

import argparse
from pathlib import Path

from kfgen.cli.options.common import add_json, add_out
from kfgen.cli.options.packets import add_streamed, with_streamed
from kfgen.cli.options.protocol import add_protocol, protocol_from
from kfgen_codegen.targets import TARGETS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s TRACKER [options]"
    parser.add_argument("tracker", type=Path, metavar="TRACKER", help="a tracker.json")
    parser.add_argument(
        "--target",
        choices=TARGETS,
        help="the board or library to write for (default: the tracker's own)",
    )
    parser.add_argument(
        "--lead-ms",
        type=float,
        metavar="MS",
        help="the whole delay to cancel, from the scalp to the stimulus (default: the tracker's)",
    )
    add_out(parser)
    add_json(parser)
    add_streamed(parser)
    add_protocol(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.cli.project import write_project
    from kfgen.fitting import with_lead
    from kfgen.tracker import Tracker

    tracker = Tracker.load(args.tracker)
    protocol = protocol_from(args, tracker.protocol)
    if protocol.model_dump() != tracker.protocol.model_dump():
        tracker = tracker.with_protocol(protocol)
    if args.lead_ms is not None:
        tracker = with_lead(tracker, args.lead_ms)
    write_project(with_streamed(tracker, args), args.out, args.target, args.json)
    return 0
