"""An option that is given twice loses nothing unseen: lists add up, and single values warn."""

import argparse
import sys
from typing import Any


class _Store(argparse.Action):
    given = False
    """A parser reads one command line, so its options can remember."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        before = getattr(namespace, self.dest, None)
        if self.given and self.nargs in ("*", "+"):
            values = [*(before or ()), *values]
        elif self.given:
            from kfgen.cli.output import printable  # late, so that --help stays quick

            text = f"{option_string} is given twice, so {_shown(values)} replaces {_shown(before)}"
            print(f"warning: {printable(text)}", file=sys.stderr)
        self.given = True
        setattr(namespace, self.dest, values)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_shown, value))
    return f"{value:g}" if isinstance(value, float) else str(value)


class Parser(argparse.ArgumentParser):
    """Its commands' parsers are of this class too."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Store)
