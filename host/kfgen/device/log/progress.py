"""How far a session has come, by its journals, so that it can go on from there."""

import json
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import BaseModel, NonNegativeInt, TypeAdapter

from kfgen.device.link.frames import MAX_WORDS, pack_words
from kfgen.device.log.entries import TRIAL_KINDS, Entry
from kfgen.device.state import Status
from kfgen.errors import InputError
from kfgen.simulation import journal_of

_log = logging.getLogger(__name__)

_START_AFRESH = "Start a new session, with max_pulses lowered by the pulses in the table."
_LINE, _ENTRY = TypeAdapter(dict[str, Any]), TypeAdapter(Entry)
_TRIALS_A_SKIP = MAX_WORDS // 4
"""Few enough that the device's main loop is not held up for long."""


class _Device(BaseModel):
    tables: str | None
    project_tables: str | None = None
    newest_format: int = 1


class _Head(BaseModel):
    """A journal's first line."""

    device: _Device
    timed_out: list[NonNegativeInt] = []


@dataclass
class Progress:
    """The schedule depends only on its seed and on which trials timed out, so this restores it."""

    log: Path
    """The last that the session wrote."""
    tables: str | None
    """The check value of the project's tracker."""
    timed_out: set[int]
    """The numbers of those trials, from 0, as far as they are known."""
    trials: int = 0
    timeouts: int = 0
    left: int | None = None
    """Of the budget; None until the device has been armed."""
    changed: bool = False
    """A phase or a threshold was set, which a reset undoes."""
    reloaded: bool = False
    last: Entry | None = None
    continued_in: list[Path] = field(default_factory=list)

    def add(self, entry: Entry) -> None:
        if self.last and (entry.number - self.last.number) % 2**32 != 1:
            raise InputError(
                f"{self.log} lacks some of what the device did, so the pulses so far are unknown. "
                f"{_START_AFRESH}"
            )
        self.last = entry
        if entry.kind == "loaded":
            self.reloaded = self.left is not None
        elif entry.kind == "armed":
            if self.reloaded:
                raise InputError(
                    f"a tracker was loaded in the course of {self.log}, and another session "
                    f"followed. {_START_AFRESH}"
                )
            self.trials, self.timeouts, self.left = entry.position, entry.condition, entry.amplitude
        elif entry.kind == "set":
            self.changed = True
        elif entry.kind in TRIAL_KINDS and self.left is not None:
            self.left -= entry.kind == "pulse"
            if entry.kind == "timeout":
                self.timed_out.add(self.trials)
                self.timeouts += 1
            self.trials += entry.position == 0

    def matches(self, status: Status) -> bool:
        """Whether the device stands at the end of the log."""
        here = status.trials, status.timeouts, status.pulses_left
        return here == (self.trials, self.timeouts, self.left)

    def skip_payloads(self) -> Iterator[bytes]:
        """What takes fresh tables to the end of the log."""
        if len(self.timed_out) != self.timeouts:
            raise InputError(
                f"{self.log} starts in the middle of a session, and does not say which of the "
                "earlier trials timed out. Give that session's earlier logs to --resume as well."
            )
        for first in range(0, self.trials, _TRIALS_A_SKIP):
            numbers = range(first, min(first + _TRIALS_A_SKIP, self.trials))
            yield pack_words(
                [first, max(self.left or 0, 0), *(number in self.timed_out for number in numbers)]
            )

    def catch_up(self, remembered: Sequence[Entry]) -> None:
        """Take in what a device that was never reset has done since the log's end."""
        if self.last not in remembered:
            raise InputError(
                f"the device has run trials that do not follow on from {self.log}. Load the "
                "tracker again, and then resume."
            )
        logged = self.trials
        for entry in remembered[remembered.index(self.last) + 1 :]:
            self.add(entry)
        if self.trials > logged:
            _log.warning(
                "the device ran %d more trials after the end of %s. They count as done. `kfgen "
                "device PORT log F.tsv` saves those that it still remembers.",
                *(self.trials - logged, self.log),
            )

    def mark_continued(self, log: Path) -> None:
        """Point from the old journal to the new log, so that no trial is granted twice."""
        try:
            place = os.path.relpath(log, self.log.parent)
        except ValueError:  # on another drive
            place = str(log.resolve())
        try:
            with journal_of(self.log).open("r+b") as journal:
                journal.truncate(journal.read().rfind(b"\n") + 1)  # a line that a crash cut short
                journal.seek(0, os.SEEK_END)
                journal.write(json.dumps({"continued_in": place}).encode() + b"\n")
        except OSError as error:
            _log.warning(
                "cannot note in %s that its session goes on (%s). To resume again, give %s.",
                *(journal_of(self.log), error.strerror, log),
            )


def _lines(log: Path) -> list[bytes]:
    if not journal_of(log).is_file():
        raise InputError(
            f"there is no {journal_of(log)}. Give --resume a log that `kfgen run` or `kfgen "
            "device` wrote, with that journal still beside it."
        )
    return journal_of(log).read_bytes().split(b"\n")[:-1]  # a crash may have cut the last short


def _read(log: Path) -> Progress:
    lines, number = _lines(log) or [b""], 1
    try:
        head = _Head.model_validate_json(lines[0])
        device = head.device
        progress = Progress(log, device.project_tables or device.tables, set(head.timed_out))
        for number in range(2, len(lines) + 1):
            line = _LINE.validate_json(lines[number - 1])
            if "kind" in line:
                progress.add(_ENTRY.validate_python(line))
            elif "continued_in" in line:
                progress.continued_in.append(log.parent / line["continued_in"])
    except InputError:
        raise
    except (ValueError, TypeError):
        raise InputError(
            f"{journal_of(log)} is damaged at line {number}, so the pulses so far are unknown. "
            f"{_START_AFRESH}"
        ) from None
    if device.newest_format == 1:
        raise InputError(
            f"{log} is from an older firmware, which did not log its place in the schedule. "
            f"{_START_AFRESH}"
        )
    return progress


def read_progress(logs: Iterable[Path], tables: str | None) -> Progress:
    """Read one session's logs, and any that went on from them. `tables` is to run next."""
    waiting, found = list(logs), dict[Path, Progress]()
    while waiting:
        log = waiting.pop(0)
        if log.resolve() in found:
            continue
        found[log.resolve()] = progress = _read(log)
        if progress.tables != tables:
            raise InputError(
                f"{log} was made with the tracker {progress.tables}, and this one is {tables}. "
                "Load or run the same project as in that session; a reset undoes a load."
            )
        for later in progress.continued_in:
            if journal_of(later).is_file():
                _log.info("%s went on in %s", log, later)
                waiting.append(later)
            else:
                _log.warning(
                    "%s went on in %s, which is no longer there. Its trials and pulses are counted "
                    "only if you gave it to --resume under its new name.",
                    *(log, later),
                )
    armed = [progress for progress in found.values() if progress.left is not None]
    if not armed:
        raise InputError(
            "the log does not hold the start of a session, so there is nothing to resume. Give "
            "the log that was written on arming, or leave out --resume."
        )
    latest = max(reversed(armed), key=lambda progress: progress.trials)
    latest.timed_out = {number for progress in armed for number in progress.timed_out}
    return latest
