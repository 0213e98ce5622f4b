"""What the journal beside a log adds to it: which tracker ran, and what held its pulses back."""

import json
import logging
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from kfgen.errors import InputError
from kfgen.simulation import journal_of
from kfgen.tracker import Tracker, is_among
from kfgen_codegen.tables import check_text

_log = logging.getLogger(__name__)

_LOST = ("withheld", "cancelled")
# These gates are shut between all trials, so their counts say nothing of the session.
_ROUTINE = ("disarmed", "budget", "interval")


@dataclass
class Journal:
    tables: list[list[str]] = field(default_factory=list)
    """For each run, the check value of each tracker that the device held, in hexadecimal."""
    held_back: Counter[str] = field(default_factory=Counter)
    """Chances to fire that passed, by gate."""
    withheld: int = 0
    """Pulses that were withheld or cancelled after the tracker had asked for them."""
    modelled: bool = False
    """The board and its signal were models."""
    continued_in: list[Path] = field(default_factory=list)
    """The logs in which the session was resumed."""


def read_journals(*logs: object) -> Journal:
    """Read the journal of each log that is a path. A log from `simulate` has none."""
    journal = Journal()
    for log in logs:
        if isinstance(log, str | os.PathLike) and (path := journal_of(Path(log))).is_file():
            _add(journal, path)
    return journal


def _add(journal: Journal, path: Path) -> None:
    tables: list[str] = []
    journal.tables.append(tables)
    for number, text in enumerate(path.read_bytes().splitlines(), 1):
        try:
            line = json.loads(text)
            device, refused = line.get("device", {}), line.get("refused", {})
            # `run` shifts the tracker's lead, and so also names the tracker as it is stored.
            tables += [str(device[key]) for key in ("project_tables", "tables") if device.get(key)]
            journal.modelled |= bool(device.get("modelled"))
            journal.held_back += Counter({g: int(refused[g]) for g in refused if g not in _ROUTINE})
            if line.get("kind") in _LOST:
                journal.withheld += 1
            elif line.get("kind") == "loaded":
                tables.append(check_text(line["detail"]))
            elif "continued_in" in line:
                journal.continued_in.append(path.parent / line["continued_in"])
        except (ValueError, AttributeError, KeyError, TypeError):
            _log.warning("%s is damaged at line %d, so it is read only up to there", path, number)
            break


def check_project(journal: Journal, tracker: Tracker) -> None:
    ours = check_text(tracker.tables.check)
    for tables in journal.tables:
        if tables and not is_among(tracker, tables):
            raise InputError(
                f"the project is not the one that ran: its tables have the hash {ours}, and the "
                f"log names {tables[0]}. Give this session's project to --project. If you have "
                "changed the project since, give the earlier tracker file that it keeps."
            )
