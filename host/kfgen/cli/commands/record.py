"""kfgen record"""

import argparse
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from kfgen.cli.interrupts import stop_signals
from kfgen.cli.options.common import add_json, positive_seconds
from kfgen.cli.options.stream import add_stream, print_streams
from kfgen.cli.output import print_json, printable
from kfgen.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, metavar="F.fif", help="the new file to write")
    add_stream(parser)
    parser.add_argument(
        "--duration",
        type=positive_seconds,
        default=180.0,
        metavar="S",
        help="how long to record (default: 180). Ctrl-C stops early, and keeps what there is",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.input == "lsl:":
        return print_streams(args.json)
    if args.file is None:
        raise InputError("give the file to write, such as rest_raw.fif.")

    from kfgen.streams import lost_samples, record

    with ExitStack() as stack:
        # While the stream is awaited there is nothing to keep, so Ctrl-C may end that at once.
        watch = cache(lambda: stack.enter_context(stop_signals()))
        raw = record(
            args.file,
            args.input,
            duration=args.duration,
            channels=args.channels,
            sfreq=args.sfreq,
            units=args.units,
            stop=lambda: watch()(),
        )
    lost, sfreq = lost_samples(raw), raw.info["sfreq"]
    if args.json:
        facts = {"file": args.file, "duration_s": raw.duration, "channels": raw.ch_names}
        print_json(facts | {"sfreq": sfreq, "lost_samples": lost})
    else:
        print(
            f"Saved {raw.duration:.1f} s of {len(raw.ch_names)} channels at {sfreq:g} Hz, with "
            f"{lost} samples lost."
        )
        print(printable(f"Next, run `kfgen fit` on {args.file}."))
    return 0
