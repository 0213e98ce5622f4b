"""Results go to standard output; progress and warnings go to standard error."""

import json
import logging
import math
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


def printable(text: str) -> str:
    """Defuse control characters, which a name from a file could use to drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def on_terminal() -> bool:
    """Whether there is a user who can see the output and type an answer."""
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        return prefix + printable(record.getMessage())


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Show the package's progress (INFO) and warnings while a command runs."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    logger, handler = logging.getLogger("kfgen"), logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(document: Any) -> None:
    """Print one strict JSON document; NaN and infinities become null."""
    print(json.dumps(_plain(document), indent=2, default=str))


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """Print rows as left-aligned columns."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def command_line(words: list[str]) -> str:
    """Quoted, so that the user can paste it into this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
