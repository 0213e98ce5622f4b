"""A live conversation with the application: the heartbeat, and the streams put in order."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kfgen.device.link import messages
from kfgen.device.link.frames import pack_words
from kfgen.device.link.messages import Command, Stream, nearest, unpack
from kfgen.device.link.requests import RESULT_OK, Link
from kfgen.device.link.wire import LinkError, Wire
from kfgen.device.log.entries import Entry, Scale
from kfgen.device.state import Status, read_info, read_status
from kfgen.errors import KfgenError
from kfgen.simulation import Legend
from kfgen.support import Array

_log = logging.getLogger(__name__)

_HEARTBEAT_S = 0.2
_REST_S = 0.005
_SILENCE_S = 1.5
"""A pause this long, between two heartbeats, can outlast the device's limit of 2 s."""
_SPARE = 16
"""Of the oldest log entries are given up, since the device is about to overwrite them."""

Rows = Callable[[Array, Array], None]
"""Takes the rows' samples since power-up, and the rows."""


class Connection:
    """Safe for several threads. After a failure, every call raises it again."""

    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.lock = threading.RLock()
        self.on_entry: list[Callable[[Entry], None]] = []
        self.on_trace: Rows | None = None
        self.on_counts: Rows | None = None
        self.chores: list[Callable[[], object]] = []
        """Called every few milliseconds by the background thread."""
        self.advice: Callable[[str], str | None] = lambda fault: None
        """Gives better advice on a fault, where the host knows more than the device."""
        self.trace_every = 0
        self.words: dict[str, Any] = {}
        """The last status, as it came."""
        self.samples = 0
        self.legend = Legend()
        self._next_entry = 0
        self._link = Link(wire, self._on_stream)
        self._failure: KfgenError | None = None
        self._beat_s = 0.0
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="kfgen device", daemon=True)

        result, reply = self._link.request(Command.HELLO)
        self.info = read_info(reply if result == RESULT_OK else b"")
        self._counts_row = messages.counts_row(
            len(self.info.inputs) or self.info.build.max_channels
        )
        if self.info.newest_format > 1:
            self.legend = Legend.unpack(self._link.request(Command.LEGEND)[1])
        self.command(Command.WATCH)
        self.beat()

    @property
    def status(self) -> Status:
        """As of the last reply."""
        with self.lock:
            status = read_status(self.words, self.info, self.samples)
        advice = status.fault and self.advice(status.fault)
        # A stream too seems to stall while the program that passes it on is paused.
        pause_fits = status.fault == "host_silent" or (status.fault == "stall" and status.stream)
        if pause_fits and self.paused_s > _SILENCE_S:
            advice = (
                f"This program was paused for {self.paused_s:.1f} s. Do not suspend it or let the "
                "computer sleep during a session."
            )
        return replace(status, advice=advice) if advice else status

    @property
    def paused_s(self) -> float:
        """The longest pause of this program since `forget_pauses`, or 0."""
        return self._link.paused_s

    def forget_pauses(self) -> None:
        self.poll()
        self._link.paused_s = 0.0

    def scale(self) -> Scale:
        return Scale(
            rate_hz=self.info.rate_hz,
            edge_delay_us=self.info.edge_delay_us,
            uv_per_output=self.words["uv_per_output"],
            lead_ms=round(self.words["lead_ms"], 5),
            legend=self.legend,
        )

    def command(self, command: Command, payload: bytes = b"") -> int:
        """Returns the result. Every reply brings the status up to date."""
        with self.lock:
            result, reply = self._guarded(lambda: self._link.request(command, payload))
            words = unpack(messages.STATUS, reply)
            if not words["greeted"]:
                self._failure = LinkError(
                    f"the device on {self.wire.name} has restarted: it is disarmed, and any load "
                    "is undone. Connect again; `status` says whether the watchdog did it."
                )
                raise self._failure
            if not self.words:
                self.samples, self._next_entry = words["samples"], words["events"]
            self.words, self.samples = words, nearest(words["samples"], self.samples)
            if (lost := self._unread() - messages.LOG_ENTRIES) > 0:
                _log.warning("%d entries of the device's log were lost unread", lost + _SPARE)
                self._next_entry += lost + _SPARE
            return result

    def fail(self, error: KfgenError) -> None:
        """Disarm, and raise `error` at every later call."""
        with self.lock, suppress(KfgenError):
            try:
                self.command(Command.DISARM)
                self.catch_up()
            finally:
                self._failure = self._failure or error

    def send(self, stream: Stream, payload: bytes) -> None:
        """Does not wait for a request that another thread has under way."""
        if self._failure:
            raise self._failure
        self._link.send(stream, payload)

    def beat(self) -> None:
        """Show that the host is alive, and say what it wants sent."""
        with self.lock:
            wanted = (self._next_entry, self.trace_every, self.on_counts is not None)
            self.command(Command.WATCH, pack_words(wanted))
            self._beat_s = self.wire.now_s()

    def poll(self) -> None:
        with self.lock:
            self._guarded(self._link.receive)
            if self.wire.now_s() - self._beat_s >= _HEARTBEAT_S:
                self.beat()

    def wait(self, seconds: float, done: Callable[[], bool] = bool) -> bool:
        """Keep the link going until `done`, or for `seconds`. Returns whether it is done."""
        end_s = self.wire.now_s() + seconds
        while True:
            self.poll()
            if (finished := done()) or (left_s := end_s - self.wire.now_s()) <= 0:
                return finished
            self.wire.sleep(min(max(left_s, 1e-6), _REST_S))

    def catch_up(self) -> None:
        """Wait for every log entry up to the last reply."""
        last = self._next_entry + self._unread()
        self.wait(2, lambda: self._next_entry >= last)

    def recall(self) -> list[Entry]:
        """The entries that the device still holds, from the last load on."""
        with self.lock:
            self.beat()
            self.catch_up()
            entries: list[Entry] = []
            listeners, self.on_entry = self.on_entry, [entries.append]
            try:
                self._next_entry = max(0, self._next_entry - messages.LOG_ENTRIES + _SPARE)
                self.beat()
                self.catch_up()
            finally:
                self.on_entry = listeners
        loads = [index for index, entry in enumerate(entries) if entry.kind == "loaded"]
        return entries[max(loads, default=0) :]

    def keep_in_background(self) -> None:
        self._keeper.start()

    def stop_background(self) -> None:
        self._closing.set()
        if self._keeper.is_alive():
            self._keeper.join()

    def _unread(self) -> int:
        return int(nearest(self.words["events"], self._next_entry) - self._next_entry)

    def _keep(self) -> None:
        try:
            while not self._closing.wait(_REST_S) and threading.main_thread().is_alive():
                self.poll()
                for chore in self.chores:
                    chore()
        except KfgenError:
            pass  # kept in _failure for the next call; without the heartbeat, the device disarms

    def _guarded(self, action: Callable[[], Any]) -> Any:
        if self._failure is None:
            try:
                return action()
            except KfgenError as error:
                self._failure = error
            except OSError as error:
                self._failure = KfgenError(
                    f"cannot write the session log or the recording: {error.strerror}. The device "
                    "is disarmed. Make room, then fetch a board's last pulses with `kfgen device "
                    "PORT log`."
                )
                self.on_entry, self.on_counts = [], None
                with suppress(KfgenError):
                    self._link.request(Command.DISARM)
        raise self._failure

    def _on_stream(self, stream: int, payload: bytes) -> None:
        if not self.words:
            return  # left over from an earlier client
        if stream == Stream.EVENTS:
            for start in range(0, len(payload), messages.LOG_ENTRY.itemsize):
                self._on_entry_words(unpack(messages.LOG_ENTRY, payload[start:]))
        elif stream == Stream.TRACE and self.on_trace:
            self._pass_rows(self.on_trace, np.frombuffer(payload, messages.TRACE))
        elif stream == Stream.COUNTS and self.on_counts:
            self._pass_rows(self.on_counts, np.frombuffer(payload, self._counts_row))

    def _pass_rows(self, listener: Rows, rows: Array) -> None:
        listener(nearest(rows["sample"].astype(np.int64), self.samples), rows)

    def _on_entry_words(self, words: dict[str, int]) -> None:
        if words["number"] != self._next_entry % 2**32:
            return  # a repeat, or after a lost frame, which the next heartbeat asks for again
        self._next_entry += 1
        kinds = dict(enumerate(messages.LOG_KINDS, 1))
        fields: dict[str, Any] = words | {
            "kind": kinds.get(words["kind"], "unknown"),
            "sample": nearest(words["sample"], self.samples),
        }
        for listener in self.on_entry:
            listener(Entry(**fields))
