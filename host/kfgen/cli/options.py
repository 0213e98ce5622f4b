"""Options that several commands share."""

import argparse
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


def add_resume(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--resume",
        nargs="+",
        metavar="LOG",
        help="go on from where this log of an interrupted session ends, with its schedule and what "
        "is left of its budget. The new trials go into a new log",
    )
