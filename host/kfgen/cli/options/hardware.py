"""The options that say how a board is built, which `fit` and `recorder` share."""

import argparse
from dataclasses import fields
from typing import Any

from kfgen_codegen.hardware import GAINS, REFERENCE_PINS, Hardware


def add_hardware(parser: argparse.ArgumentParser, description: str | None = None) -> None:
    add = parser.add_argument_group("board", description).add_argument
    add("--gain", type=int, choices=GAINS, help="the ADS1299's gain (default: 24)")
    add(
        "--reference-pin",
        choices=REFERENCE_PINS,
        help="the ADS1299's pin for the reference electrode. The other electrodes go to the P "
        "inputs with srb1 (default), and to the N inputs with srb2",
    )
    add(
        "--lead-off",
        action=argparse.BooleanOptionalAction,
        help="let the ADS1299 look for loose electrodes, which hold pulses back (default: on)",
    )
    add(
        "--interlock",
        action=argparse.BooleanOptionalAction,
        help="refuse to arm while the arm switch is open; closing it then never arms "
        "(default: off)",
    )


def hardware_from(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `fit` or `recorder_project`."""
    return {field.name: getattr(args, field.name) for field in fields(Hardware)}
