"""kfgen device PORT check"""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.confirmation import typed_yes
from kfgen.cli.output import on_terminal, print_json, print_table, printable

if TYPE_CHECKING:
    from kfgen.device import Device

_BY_HAND = (
    "Software cannot test the isolation, the outputs' levels during a reset, or the stimulator's "
    'delay. "Bring-up" in docs/guides/hardware.md has those steps.'
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="F.json", help="a new file (default: check-DATE-TIME.json)")
    add(
        "--loopback",
        action="store_true",
        help="fire three pulses, and time them at the trigger-out input. Unplug the stimulator "
        "first. This replaces the tracker until the next load or reset",
    )
    add("--no-questions", action="store_true", help="skip the steps that need your hands")


def _ask(instruction: str) -> bool:
    """Only a typed "y" goes on, since one of the steps fires pulses."""
    print(printable(f"{instruction} Type y when done, or Enter to skip: "), end="", flush=True)
    return typed_yes()


def run(device: "Device", args: argparse.Namespace) -> int:
    from kfgen.streams import check_new

    path = args.out or Path(time.strftime("check-%Y%m%d-%H%M%S.json"))
    check_new(path, ".json")
    guided = on_terminal() and not (args.no_questions or args.json or device.info.modelled)
    record = device.check(loopback=args.loopback, ask=_ask if guided else None)
    if args.json:
        print_json(record.document())
    else:
        print_table((each.name, each.result, each.text) for each in record.findings)
        if device.info.modelled:
            print("\nThis board is a model, so the figures say nothing about any hardware.")
    record.save(path)
    if not args.json:
        print(printable(f"\n{_BY_HAND}\nThe record is {path}. Send it with any report of a fault."))
    return 0 if record.passed else 1
