"""The session log: a pulse table, and beside it a journal of all that the device reported.

Both are on the disk after every entry, so a crash leaves them whole.
"""

import json
import os
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from kfgen.device.log.entries import Entry, PulseMatcher, Scale
from kfgen.errors import InputError
from kfgen.simulation import HEADER, format_event, journal_of

_JOURNAL_FORMAT = 1


class SessionLog:
    def __init__(
        self, path: Path, scale: Callable[[], Scale], origin: int, head: Mapping[str, object]
    ) -> None:
        """Times count from the sample `origin`. `head` goes into the journal's first line."""
        self.path, self._scale, self._origin, self._pulses = path, scale, origin, PulseMatcher()
        self._starts = [len(HEADER)]
        """The offset of each row in the table, and of the next."""
        self._refused: Mapping[str, int] = {}
        for file in (path, journal_of(path)):
            if file.exists():
                raise InputError(f"{file} exists, and a log is never replaced. Give another name.")
        with ExitStack() as files:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._table = files.enter_context(path.open("xb", buffering=0))
                self._journal = files.enter_context(journal_of(path).open("xb", buffering=0))
                self._table.write(HEADER.encode())
                self._note({"format": _JOURNAL_FORMAT, "origin": origin, **head})
            except OSError as error:
                raise InputError(
                    f"cannot write {path}: {error.strerror}. Choose another place."
                ) from error
            self._files = files.pop_all()

    def _note(self, line: object) -> None:
        self._journal.write(json.dumps(line).encode() + b"\n")

    def add(self, entry: Entry, refused: Mapping[str, int]) -> None:
        """`refused` is as in `Status`. The journal gets what it has gained since the last entry."""
        before, self._refused = self._refused or refused, refused
        gained = Counter(refused) - Counter(before)
        self._note(vars(entry) | ({"refused": gained} if gained else {}))
        index = self._pulses.add(entry, replace(self._scale(), origin=self._origin))
        if index is not None:
            # A confirmation only lengthens its row, so one write brings the tail up to date.
            rows = [format_event(event).encode() for event in self._pulses.events[index:]]
            del self._starts[index + 1 :]
            for row in rows:
                self._starts.append(self._starts[-1] + len(row))
            self._table.seek(self._starts[index])
            self._table.write(b"".join(rows))
            for file in (self._table, self._journal):
                os.fsync(file.fileno())

    def close(self) -> None:
        self._files.close()

    def discard(self) -> None:
        """Remove the log of a session that never started, so that its name is free again."""
        self.close()
        self.path.unlink()
        journal_of(self.path).unlink()
