"""The options that `record` and `run` share."""

import argparse
import math

from kfgen.cli.output import print_json, print_table


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")
    return float(text)


def add_stream(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--input",
        required=True,
        metavar="STREAM",
        help="lsl:NAME (lsl: alone lists the streams); neurone:[ADDRESS:]PORT or "
        "turbolink:[ADDRESS:]PORT, where this computer listens; "
        "brainflow:BOARD[,SETTING=VALUE...]; or file:RECORDING, played in real time",
    )
    add = parser.add_argument_group("for streams that do not say").add_argument
    add("--channels", nargs="+", action="extend", metavar="NAME", help="the names, in order")
    add("--sfreq", type=float, metavar="HZ", help="the sample rate")
    add("--units", metavar="UNIT", help="V, mV, uV, nV or pV, or a step such as 0.1uV")


def print_streams(as_json: bool) -> int:
    from kfgen.streams import list_streams

    streams = list_streams()
    if as_json:
        print_json({"streams": streams})
    elif streams:
        rows = [
            (f"lsl:{s['name']}", s["type"], s["channels"], f"{s['sfreq']:g}", s["host"])
            for s in streams
        ]
        print_table([("stream", "type", "channels", "Hz", "computer"), *rows])
    else:
        print("No LSL stream was found. Start the sender, and check the firewall.")
    return 0
