"""Small tables as people save them."""

import csv
from dataclasses import dataclass
from pathlib import Path

from kfgen.reading.text import read_text


@dataclass(frozen=True)
class Table:
    rows: list[list[str]]


def read_table(path: Path) -> Table:
    lines = read_text(path).splitlines()
    return Table([row for row in csv.reader(lines, csv.Sniffer().sniff(lines[0])) if row])
