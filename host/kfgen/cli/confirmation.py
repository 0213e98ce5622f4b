"""Ask before a doubtful tracker is loaded or armed. `device`, `monitor` and `run` share this."""

import argparse
import logging
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.errors import InputError, KfgenError

if TYPE_CHECKING:
    from kfgen.device import Device
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

DEFAULT_PROJECT = Path("generated")


def add_yes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--yes",
        action="store_true",
        help='do not ask before using a synthetic tracker, or one that got "Do not go ahead"',
    )


def add_project(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--project",
        type=Path,
        metavar="DIR",
        help="the project that the board runs, for its verdict and its calibration "
        "(default: generated)",
    )


def expected_tracker(args: argparse.Namespace) -> "Tracker | None":
    """That of --project, of the port `native:DIR` or `qemu:DIR`, or else of `generated`."""
    from kfgen.device import STAND_INS
    from kfgen.tracker import Tracker

    kind, _, place = args.port.partition(":")
    if args.project:
        return Tracker.load(args.project)
    with suppress(InputError):  # a recorder's project has no tracker
        return Tracker.load(place if kind in STAND_INS and place else DEFAULT_PROJECT)
    return None


def if_running(
    tracker: "Tracker | None", tables: str | None, project: Path | None
) -> "Tracker | None":
    """The tracker, where `tables` is its check value. One that the user named must match."""
    from kfgen.tracker import is_among

    if tracker and is_among(tracker, [tables]):
        return tracker
    if project:
        raise InputError(f"the board does not run {project}. Load or flash it first.")
    return None


def drives_a_pin(device: "Device", port: str) -> bool:
    """False for firmware that runs on this computer or in an emulator."""
    from kfgen.device import STAND_INS

    return not device.info.modelled and port.partition(":")[0] not in STAND_INS


def confirm_use(tracker: "Tracker", action: str, *, real: bool, yes: bool = False) -> None:
    """Warn of each objection, and on a terminal go on only if the user agrees.

    `action` is a verb, such as ``load``. `real` says that pulses can reach a person.
    """
    from kfgen.project import objections

    found = objections(tracker, real=real)
    for text in found:
        _log.warning("%s", text)
    if found and not yes:
        confirm(f"Do you want to {action} it all the same?", action)


def confirm(question: str, action: str) -> None:
    """On a terminal, go on only if the user answers yes."""
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        print(f"{question} Type yes or no: ", end="", file=sys.stderr, flush=True)
        if not typed_yes():
            raise KfgenError(f"you did not confirm, so kfgen did not {action} the tracker.")


def typed_yes() -> bool:
    return sys.stdin.readline().strip().lower() in ("y", "yes")
