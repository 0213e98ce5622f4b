"""What the journal beside a log adds to it: which tracker ran, and what held its pulses back."""

import json
import logging
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.errors import InputError

if TYPE_CHECKING:
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

_LOST = ("withheld", "cancelled")
# These gates are shut between all trials, so their counts say nothing of the session.
_ROUTINE = ("disarmed", "budget", "interval")


@dataclass(frozen=True)
class Journal:
    tables: tuple[str, ...] = ()
    """The check value, in hexadecimal, of each tracker that the device held."""
    held_back: dict[str, int] = field(default_factory=dict)
    """Chances to fire that passed, by gate, and pulses that were `withheld` or `cancelled`."""
    modelled: bool = False
    """The board and its signal were models."""


def read_journal(events: object) -> Journal:
    """Read the journal of the log at this path. A log from `simulate` has none."""
    if not isinstance(events, str | os.PathLike):
        return Journal()
    path = Path(f"{os.fspath(events)}.jsonl")
    if not path.is_file():
        return Journal()
    tables, held_back, modelled = [], Counter[str](), False
    for number, text in enumerate(path.read_bytes().splitlines(), 1):
        try:
            line = json.loads(text)
            device = line.get("device", {})
            # `run` shifts the tracker's lead, and so also names the tracker as it is stored.
            tables += [str(device[key]) for key in ("project_tables", "tables") if device.get(key)]
            modelled |= bool(device.get("modelled"))
            held_back.update({gate: int(n) for gate, n in line.get("refused", {}).items()})
            if line.get("kind") in _LOST:
                held_back[line["kind"]] += 1
            elif line.get("kind") == "loaded":
                tables.append(_hexadecimal(line["detail"]))
        except (ValueError, AttributeError, KeyError, TypeError):
            _log.warning("%s is damaged at line %d, so it is read only up to there", path, number)
            break
    counts = {gate: n for gate, n in held_back.most_common() if n and gate not in _ROUTINE}
    return Journal(tuple(tables), counts, modelled)


def _hexadecimal(check: int) -> str:
    return f"{check & 0xFFFFFFFF:08x}"


def check_project(journal: Journal, tracker: "Tracker") -> None:
    ours = _hexadecimal(tracker.tables.check)
    if journal.tables and ours not in journal.tables:
        raise InputError(
            f"the project is not the one that ran: its tables have the hash {ours}, and the log "
            f"names {journal.tables[0]}. Give this session's project to --project. If you have "
            "changed the project since, give the earlier tracker file that it keeps."
        )
