"""kfgen disarm"""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from kfgen.cli.options.common import add_json
from kfgen.cli.output import print_json, printable
from kfgen.errors import KfgenError

if TYPE_CHECKING:
    from kfgen.device import Holder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.device import tell_holders

    return report(tell_holders(None), args.json)


def report(holders: Sequence["Holder"], as_json: bool) -> int:
    if silent := [holder.name for holder in holders if holder.running and not holder.confirmed]:
        raise KfgenError(
            f"the program that runs {', '.join(silent)} did not confirm that it has disarmed. "
            "Close that program, or switch the stimulator off."
        )
    names = [holder.name for holder in holders if holder.confirmed]
    if as_json:
        print_json({"armed": False, "disarmed": names})
    elif names:
        print(printable(f"Disarmed: {', '.join(names)}."))
    else:
        print("No session of yours is running. For a board alone: kfgen device PORT disarm")
    return 0
