"""The options of the commands that take an amplifier's stream."""

import argparse
from typing import Any

from kfgen.cli.output import print_json, print_table


def add_stream(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--input",
        required=required,
        metavar="STREAM",
        help="lsl:NAME (lsl: alone lists the streams); neurone:[ADDRESS:]PORT or "
        "turbolink:[ADDRESS:]PORT, where this computer listens; "
        "brainflow:BOARD[,SETTING=VALUE...]; or file:RECORDING, played in real time",
    )
    add = parser.add_argument_group("for streams that do not say").add_argument
    add(
        "--channels",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="the channels' names, in order",
    )
    add("--sfreq", type=float, metavar="HZ", help="the sample rate")
    add("--units", metavar="UNIT", help="V, mV, uV, nV or pV, or a step such as 0.1uV")


def add_trigger(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--trigger",
        metavar="OUT",
        help="serial:PORT (a trigger box), board:PORT (a kfgen board times the edge), lsl:NAME (a "
        "marker stream) or none (a dry run)",
    )
    add(
        "--edge-delay-ms",
        type=float,
        metavar="MS",
        help="how long every edge waits for late packets; the lead grows by the same. Raise it if "
        "pulses are withheld. If it is shorter than a packet, only the packet's newest samples "
        "start a trial (default: measured in the stream's first second)",
    )
    add = parser.add_argument_group("for a trigger box").add_argument
    add(
        "--stimulator-bits",
        type=int,
        nargs="+",
        metavar="VALUE",
        help="for each output, the value of the bits that go to its stimulator, such as 128. "
        "Markers use the other bits (default: a pulse sends its marker alone; with several "
        "outputs, 1 2 4 8)",
    )
    add("--baud", type=int, help="the speed of its serial port (default: 115200)")


def session_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `add_stream` and `add_trigger` that were given, as `Session` takes them."""
    names = "input", "trigger", "channels", "sfreq", "units", "edge_delay_ms", "stimulator_bits"
    return {name: value for name in (*names, "baud") if (value := getattr(args, name)) is not None}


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
