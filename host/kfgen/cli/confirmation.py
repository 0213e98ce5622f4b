"""Ask before a doubtful tracker is loaded or armed. `device`, `monitor` and `run` share this."""

import argparse
import logging
import sys
from typing import TYPE_CHECKING

from kfgen.errors import KfgenError

if TYPE_CHECKING:
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)


def add_yes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--yes",
        action="store_true",
        help='do not ask before using a synthetic tracker, or one that got "Do not go ahead"',
    )


def confirm_use(tracker: "Tracker", action: str, *, real: bool, yes: bool = False) -> None:
    """Warn of each objection, and on a terminal go on only if the user agrees.

    `action` is a verb, such as ``load``. `real` says that pulses can reach a person.
    """
    from kfgen.project import objections

    found = objections(tracker, real=real)
    for text in found:
        _log.warning("%s", text)
    if found and not yes and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        question = f"Do you want to {action} it all the same? Type yes or no: "
        print(question, end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise KfgenError(f"you did not confirm, so kfgen did not {action} the tracker.")
