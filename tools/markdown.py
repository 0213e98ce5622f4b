"""Print a benchmark's rows as the docs show them."""

from collections.abc import Sequence


def print_markdown(rows: Sequence[Sequence[object]]) -> None:
    """The first row is the header."""
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
