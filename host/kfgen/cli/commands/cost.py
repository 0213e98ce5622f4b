"""kfgen cost"""

import argparse
import math
from pathlib import Path

from kfgen.cli.options.common import add_json
from kfgen.cli.output import print_json, print_table

_QUICK_EFFORT = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "project", type=Path, metavar="DIR", help="the folder that `kfgen fit` wrote"
    )
    parser.add_argument(
        "--bound",
        action="store_true",
        help="work out the upper bound even where that takes minutes, as with many gates",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.bench import measure_cost
    from kfgen.tracker import Tracker
    from kfgen_codegen.targets import TARGETS

    tracker = Tracker.load(args.project)
    cost = measure_cost(tracker, effort=math.inf if args.bound else _QUICK_EFFORT)
    target = TARGETS[tracker.device.target]
    if args.json:
        facts = {name: value for name, value in vars(cost).items() if "instructions" not in name}
        instructions = {
            "mean": cost.instructions_mean,
            "max": cost.instructions_max,
            "bound": cost.instructions_bound,
        }
        print_json(
            {"tier": "emulated", "stand_in": not target.cpu, "instructions": instructions} | facts
        )
    else:
        stand_in = "" if target.cpu else f", standing in for the {target.title}'s processor"
        share = f"{cost.period_share:.2%} of the period at {tracker.device.rate_hz:g} Hz"
        print_table(
            [
                ("emulated", f"{cost.cpu}{stand_in}; the core alone, built with -O2"),
                (
                    "instructions",
                    f"mean {cost.instructions_mean:.0f}, longest path met {cost.instructions_max}, "
                    f"upper bound {cost.instructions_bound or 'not worked out'}",
                ),
                ("time", f"{share}, at one instruction a cycle and {cost.clock_hz / 1e6:g} MHz"),
                ("flash", f"{cost.flash_bytes} bytes"),
                ("RAM", f"{cost.ram_bytes} bytes, and {cost.stack_bytes} of stack in a step"),
            ]
        )
    return int(cost.period_share >= 1)
