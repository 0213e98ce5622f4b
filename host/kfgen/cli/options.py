"""Options that several commands share."""

import argparse


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options of `kfgen.read_recording`."""
    group = parser.add_argument_group("for files that do not say")
    group.add_argument("--sfreq", type=float, metavar="HZ", help="the recording's sample rate")
    group.add_argument("--units", metavar="UNIT", help="the samples' unit: V, mV, uV or nV")
