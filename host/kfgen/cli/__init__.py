"""The command line: a thin layer over the Python API, one module a command.

Each module of `commands` has ``add_arguments(parser)`` and ``run(args) -> int``. It imports the
numerical stack inside ``run``, so that ``--help`` stays quick.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from kfgen import __version__
from kfgen.cli.options.repeats import Parser
from kfgen.errors import InputError, KfgenError

COMMANDS = {
    "demo": "run the whole job on a synthetic recording",
    "record": "record a calibration from an amplifier's stream",
    "info": "show what kfgen understands of a recording",
    "fit": "fit a tracker to a recording and write the firmware project",
    "generate": "rebuild a project from its tracker.json",
    "simulate": "run a project's C on a recording, on this computer",
    "run": "run a project live, from an amplifier's stream to a trigger",
    "compare": "score kfgen's models and the rival methods on held-out data",
    "delay": "measure the whole delay, with the trigger wired into the amplifier",
    "bench": "measure latency and phase error against a phantom",
    "cost": "count the instructions and memory that a tracker needs",
    "recorder": "write firmware that records a first calibration",
    "device": "talk to a running board",
    "monitor": "watch a running board",
    "disarm": "disarm every session that you are running on this computer",
    "analyze": "verify phases and relate them to responses after an experiment",
    "export": "add a session to a BIDS data set",
}


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = Parser(
        prog="kfgen",
        description="Turn an EEG recording into firmware that triggers on a rhythm's phase. "
        "Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"kfgen {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in words[:1]:
            module = import_module(f"kfgen.cli.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 on success, 1 on a failed check and 2 on bad input."""
    words = sys.argv[1:] if argv is None else argv
    args = _parser(words).parse_args(words)

    from kfgen.cli.output import logging_to_stderr, printable

    try:
        with logging_to_stderr():
            code = int(args.run(args))
            sys.stdout.flush()
            return code
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (KfgenError, OSError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return 2 if isinstance(error, InputError | OSError) else 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
