"""Options that several commands share."""

import argparse
import math
from pathlib import Path

_FIGURES = (".png", ".svg", ".pdf")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options of `kfgen.read_recording`."""
    group = parser.add_argument_group("for files that do not say")
    group.add_argument("--sfreq", type=float, metavar="HZ", help="the recording's sample rate")
    group.add_argument(
        "--units", metavar="UNIT", help="V, mV, uV, nV or pV, or a step such as 0.02235uV"
    )


def add_out(parser: argparse.ArgumentParser, default: str = "generated") -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(default),
        metavar="DIR",
        help=f"the project's folder (default: {default})",
    )


def add_figure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--figure", type=_figure, metavar="FILE", help=f"draw a figure: {', '.join(_FIGURES)}"
    )


def _figure(text: str) -> Path:
    if Path(text).suffix.lower() not in _FIGURES:
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {', '.join(_FIGURES)}")
    return Path(text)


def seconds(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number of seconds")
    return float(text)


def positive_seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number of seconds")
    return float(text)


def add_port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "port",
        metavar="PORT",
        help="a serial port, or `auto` to find the board. With no board, `native[:DIR]` runs a "
        "project's firmware on this computer and `qemu[:DIR]` in QEMU, for the length of the "
        "command",
    )


def add_project_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "project",
        nargs="?",
        default="generated",
        metavar="DIR",
        help="the folder that `kfgen fit` wrote (default: generated)",
    )


def add_session_files(parser: argparse.ArgumentParser) -> None:
    """Add --log, --record and --resume."""
    add = parser.add_argument
    add(
        "--log",
        type=Path,
        metavar="F.tsv",
        help="log every pulse to this new file (default: pulses-DATE-TIME.tsv)",
    )
    add("--record", type=Path, metavar="F.fif", help="also record the EEG, on the log's clock")
    add(
        "--resume",
        nargs="+",
        metavar="LOG",
        help="go on from where this log of an interrupted session ends, with its schedule and what "
        "is left of its budget. The new trials go into a new log",
    )


def add_sync(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("if REC is from another amplifier").add_argument
    add(
        "--sync",
        metavar="LABEL",
        help="align clocks on these markers: an annotation (TMS), a trigger channel (Status), "
        "a code (3) or both (Status:3)",
    )
    add(
        "--delay-ms",
        type=float,
        default=0.0,
        metavar="MS",
        help="with --sync: from a marker to the stimulus (default: 0)",
    )
