"""The public handle on a running board."""

import atexit
import logging
import math
import os
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Self

from kfgen.device.connection import Connection
from kfgen.device.link import messages
from kfgen.device.link.frames import pack_words
from kfgen.device.link.holders import Mailbox
from kfgen.device.link.messages import Command, Refusal, Stream
from kfgen.device.link.payloads import feed_payloads, sample_payloads, set_payload
from kfgen.device.link.ports import resolve_port
from kfgen.device.link.requests import RESULT_OK
from kfgen.device.link.wire import SerialWire, Wire
from kfgen.device.log.entries import Entry, PulseMatcher
from kfgen.device.log.progress import Progress, read_progress
from kfgen.device.log.writer import SessionLog
from kfgen.device.refusals import RefusedError, refusal
from kfgen.device.state import Info, Status, describe_fault
from kfgen.device.telemetry import Telemetry, TelemetryBuffer
from kfgen.errors import InputError, KfgenError
from kfgen.simulation import Event, Legend
from kfgen.support import Array, File, check_choice

if TYPE_CHECKING:
    from mne.io import BaseRaw

    from kfgen.device.check.record import CheckRecord
    from kfgen.device.check.steps import Ask
    from kfgen.device.recording import BoardRecording
    from kfgen.streams import RecordingWriter, StreamRecording
    from kfgen.tracker import Tracker

_log = logging.getLogger(__name__)

_NO_SAMPLES = ("converter", "stall", "rate")
_START_UP_S = 3.0
_ANSWER_S = 0.05
"""Waited after disarming, for the stimulator's answer to the last pulse."""
_FEED_ROWS = 64
_FEED_AHEAD_S = 0.02
_TRACE_S = 2.0


def _kind_of(event: Event) -> str:
    return "timeout" if event.timed_out else "sham" if event.sham else "pulse"


class Device:
    """A board that runs kfgen's firmware. Use it in a ``with`` block.

    A thread keeps the link alive and writes the log while your code does other things. If the
    program ends or the cable is pulled, a device that was armed from here disarms within 2 s.

    Parameters
    ----------
    port
        A serial port, or ``auto`` to find the one board that is plugged in. With no board,
        ``native:DIR`` runs a project's firmware on this computer and ``qemu:DIR`` in QEMU.
    """

    _AFTER_FAULT = " Then run `kfgen device PORT clear`."

    def __init__(self, port: File | Wire = "auto") -> None:
        with ExitStack() as stack:
            if isinstance(port, Wire):
                wire = port
            else:
                wire = SerialWire(stack.enter_context(resolve_port(os.fspath(port))))
            stack.callback(wire.close)
            self._connection = connection = Connection(wire)
            self._telemetry, self._pulses = TelemetryBuffer(connection), PulseMatcher()
            self._log: SessionLog | None = None
            self._resumed: Progress | None = None
            self._recording: BoardRecording | StreamRecording | None = None
            self._writer: RecordingWriter | None = None
            self._origin = 0
            """The sample, since power-up, at which the recording starts."""
            self._closed = False
            connection.on_entry.append(self._note)
            if wire is not port:
                self._attend(stack, Mailbox(wire.name, [wire.name], trigger_box=False))
            self._resources = stack.pop_all()

    def _attend(self, stack: ExitStack, mailbox: Mailbox) -> None:
        """Keep the link alive in the background, and obey another program's order to disarm."""
        stack.callback(mailbox.close)
        self._connection.chores.append(lambda: mailbox.obey(self.disarm))
        self._connection.keep_in_background()
        atexit.register(self.close)
        stack.callback(atexit.unregister, self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disarm, unless the arm switch did the arming, and finish the log."""
        if self._closed:
            return
        self._closed = True
        with self._resources:
            try:
                self._connection.stop_background()
                with suppress(KfgenError):  # out of reach, the device disarms itself
                    if self.status().armed_by == "host":
                        self.disarm()
                    self._connection.catch_up()
            finally:
                if self._log:
                    self._log.close()
                if self._recording:
                    self._recording.close()

    @property
    def port(self) -> str:
        """The name of the serial port in use."""
        return self._connection.wire.name

    @property
    def info(self) -> Info:
        """What is compiled into the firmware."""
        return self._connection.info

    @property
    def pulses(self) -> tuple[Event, ...]:
        """Each pulse that has reached its pin since connecting, and each sham and time-out."""
        return tuple(self._pulses.events)

    def status(self) -> Status:
        """Ask the device for its state, its fault, its closed gates and its counts."""
        self._connection.beat()
        return self._connection.status

    def wait(self, seconds: float) -> None:
        """Let `seconds` pass. Raises `KfgenError` as soon as the link fails."""
        self._connection.wait(seconds)

    def load(self, tracker: "Tracker | File") -> None:
        """Replace the tracker until the next reset, whole or not at all. Restarts the budget.

        Firmware from an older kfgen gets it without the gates that it lacks, with a warning.
        """
        from kfgen.device.loading import for_firmware, load_payload
        from kfgen.tracker import as_tracker

        loaded = as_tracker(tracker)
        payload = load_payload(for_firmware(loaded, self.info), self.info)
        with self._connection.lock:
            self._connection.catch_up()  # earlier entries are in the old tracker's units
            self._do("load", Command.LOAD, payload)
            self._connection.legend, self._resumed = Legend.of(loaded), None

    def resume(self, log: File, *more: File) -> None:
        """Go on from where a session's log ends, with its schedule and what is left of its budget.

        The device must run that session's tracker, and stays disarmed until `arm`. Give `more`
        logs where the session was armed several times without being resumed.
        """
        if self.info.newest_format == 1:
            raise InputError("this firmware is from an older kfgen, and cannot resume. Flash it.")
        with self._connection.lock:
            status = self.status()
            if status.armed:
                raise refusal("resume", Refusal.ARMED, status)
            if status.output == "tacs":
                raise InputError(
                    "tACS has no trials to resume. Start a new session with a shorter "
                    "--tacs-duration."
                )
        progress = read_progress(map(Path, (log, *more)), self._project_tables())
        if not status.trials:
            for payload in progress.skip_payloads():
                self._do("resume", Command.SKIP, payload)
        elif not progress.matches(status):
            progress.catch_up(self._connection.recall())
        if progress.changed:
            _log.warning("that session set another phase or threshold. A reset or load undoes it.")
        self._resumed = progress
        _log.info(
            "resuming after %d trials and %d time-outs, with %d pulses left",
            *(progress.trials - progress.timeouts, progress.timeouts, self.status().pulses_left),
        )

    def set(self, *, phase_deg: float | None = None, amplitude_uv: float | None = None) -> None:
        """Aim at `phase_deg`, or fire only above `amplitude_uv`, until the next load or reset."""
        payload = set_payload(phase_deg, amplitude_uv, self._connection.words["uv_per_output"])
        self._do("change", Command.SET, payload)

    def arm(self, log: File | None = None) -> None:
        """Let pulses fire, until the budget is used up. `log` starts a new log, as `log` does."""
        connection = self._connection
        if self.info.source != "serial":
            connection.wait(
                _START_UP_S, lambda: connection.words["span"] or connection.words["fault"]
            )
        with connection.lock:
            connection.catch_up()
            if not self._writer:
                connection.forget_pauses()
            new = None if log is None else self._open_log(log)
            before, self._log = self._log, new or self._log
            try:
                self._do("arm", Command.ARM)
            except RefusedError:
                if new:
                    new.discard()
                self._log = before
                raise
            if new:
                self._hand_over(before, new)

    def disarm(self) -> None:
        """Idle the outputs at once, whoever armed."""
        self._do("disarm", Command.DISARM)
        self._connection.catch_up()
        self.wait(_ANSWER_S)

    def clear(self) -> None:
        """Forget the fault, and restart the converter if it was to blame. Stays disarmed."""
        self._do("clear", Command.CLEAR)

    def connect_inputs(self, signal: str) -> None:
        """Switch an ADS1299's inputs to a `signal`: ``electrodes``, ``shorted`` or ``square``.

        The square wave is ±1.875 mV at 1.95 Hz. The device cannot be armed during a test, and
        returns to its electrodes when this program ends.
        """
        check_choice("signal", signal, messages.SIGNALS)
        if self.info.source != "ads1299":
            raise InputError(f"only an ADS1299 has test signals, and this is {self.info.source}.")
        self._do("switch inputs", Command.CONNECT, pack_words([messages.SIGNALS.index(signal)]))

    def check(self, *, loopback: bool = False, ask: "Ask | None" = None) -> "CheckRecord":
        """Test the clock, the converter and each input of a board that nobody is connected to.

        Parameters
        ----------
        loopback
            Also fire three pulses on output 1, and time them at the trigger-out input. Unplug the
            stimulator first. This replaces the tracker until the next load or reset.
        ask
            For the steps that need hands, such as pulling each lead. It is given an instruction,
            and returns True once that is done, or False to skip the step.
        """
        from kfgen.device.check.steps import check_board

        return check_board(self, loopback, ask)

    def log(self, path: File, *, remembered: bool = False) -> None:
        """Write each pulse from now on to `path`, a new table for `analyze`.

        Times count from power-up, or from the start of a recording that is running. With
        `remembered`, start with what the device still holds: some 80 pulses, since the last load.
        """
        with self._connection.lock:
            before, self._log = self._log, self._open_log(path)
            self._hand_over(before, self._log)
            if remembered:
                self._pulses = PulseMatcher()
                for entry in self._connection.recall():
                    self._note(entry)

    def watch(self, rate_hz: float | None = 250) -> None:
        """Stream the tracker's values at about `rate_hz`, for `read`. None stops them."""
        if rate_hz is not None and not rate_hz >= 0.01:
            raise InputError(f"the rate is {rate_hz:g} Hz. Give 0.01 or more, or None.")
        self._connection.trace_every = max(1, round(self.info.rate_hz / rate_hz)) if rate_hz else 0
        self._connection.beat()

    def read(self) -> Telemetry:
        """What has come since the last read. Does not wait for more."""
        self._connection.poll()
        return self._telemetry.read()

    def start_recording(self, path: File | None = None) -> None:
        """Keep every sample of every input, with the pulses as annotations, until `stop_recording`.

        `path` is a new FIF file. It is written as the samples come, so it survives a crash.
        """
        self._start_recording(path, math.inf)

    def stop_recording(self) -> "BaseRaw":
        """Return the recording. It holds what came before any failure of the link."""
        with self._connection.lock:
            recording, self._recording, self._connection.on_counts = self._recording, None, None
            self._writer, self._origin = None, 0
        if recording is None:
            raise InputError("no recording is running. Call start_recording first.")
        return recording.finish(self._connection.paused_s)

    def record(self, seconds: float, path: File | None = None) -> "BaseRaw":
        """Record a calibration of `seconds` for `fit`.

        `path` is as for `start_recording`. After a failure, `stop_recording` returns what came.
        """
        if not 0 < seconds < math.inf:
            raise InputError(f"the duration is {seconds:g} s. Give a positive number.")
        connection, length = self._connection, math.ceil(seconds * self.info.rate_hz)
        writer = self._start_recording(path, length)

        def over() -> bool:
            if (status := connection.status).fault in _NO_SAMPLES:
                raise KfgenError(f"the device stopped recording: {describe_fault(status)}")
            return writer.full

        if not connection.wait(1.1 * seconds + 2 * _START_UP_S, over):
            raise KfgenError("too few samples came. `kfgen device PORT status` may say why.")
        return self.stop_recording()

    def feed(self, counts: Array, flags: Array, *, realtime: bool = False) -> None:
        """Send counts of shape (samples, channels) to a device whose source is ``serial``.

        `flags` has a word for each sample, whose bits mark it as missing or as having an electrode
        off. Faster than `realtime`, the tracker works as ever, but the pin skips each pulse that
        would break an interval in true time.
        """
        connection, rate_hz = self._connection, self.info.rate_hz
        most = math.ceil(_FEED_AHEAD_S / 2 * rate_hz) if realtime else _FEED_ROWS
        start_s = connection.wire.now_s() - _FEED_AHEAD_S
        for first, payload in feed_payloads(counts, flags, min(most, _FEED_ROWS)):
            if realtime:
                self.wait(start_s + first / rate_hz - connection.wire.now_s())
            self._do("take samples", Command.FEED, payload)
            # The trace is slower than the feed, and would otherwise overflow.
            connection.wait(_TRACE_S, self._telemetry.up_to_date)
        connection.catch_up()

    def forward(self, first: int, counts: Array, missing: Array | None = None) -> None:
        """Pass a block of an amplifier's samples on to a device whose source is ``stream``.

        Call it as soon as each block arrives, from one thread. It waits for no reply. The device
        recovers the amplifier's clock from the blocks, and can be armed after about a second.

        Parameters
        ----------
        first
            The index of the block's first sample. A jump forwards tells of lost samples.
        counts
            Of shape (samples, channels), with the tracker's channels in the tracker's order. A
            count is `info.uv_per_count` µV. A sample that holds a NaN counts as missing.
        missing
            True for each sample that holds no data.
        """
        if self.info.source != "stream":
            raise InputError(
                f"this device's source is {self.info.source}, so it takes no stream from this "
                "computer. Flash a project that was fitted with --source stream."
            )
        if counts.ndim != 2 or not 1 <= counts.shape[1] <= self.info.build.max_channels:
            raise InputError(
                f"the counts have the shape {counts.shape}. Give (samples, channels), with 1 to "
                f"{self.info.build.max_channels} channels."
            )
        for payload in sample_payloads(first, counts, missing):
            self._connection.send(Stream.SAMPLES, payload)

    def _project_tables(self) -> str | None:
        """The check value of the tracker as its project stores it."""
        return self._connection.status.tables

    def _about(self) -> dict[str, object]:
        """For the first line of the journal."""
        return asdict(self.info) | {"tables": self._connection.status.tables}

    def _open_log(self, path: File) -> SessionLog:
        head: dict[str, object] = {"device": self._about()}
        if self._resumed:
            head["timed_out"] = sorted(self._resumed.timed_out)
        return SessionLog(Path(path), self._connection.scale, self._origin, head)

    def _hand_over(self, before: SessionLog | None, log: SessionLog) -> None:
        if before:
            before.close()
        if self._resumed:
            self._resumed.mark_continued(log.path)

    def _start_recording(self, path: File | None, length: float) -> "RecordingWriter":
        from kfgen.device.recording import BoardRecording

        if not self.info.inputs:
            raise InputError(
                "this device takes its samples over serial, so it has nothing to record. Flash the "
                "project that `kfgen recorder` writes."
            )
        recording = BoardRecording(self.info, None if path is None else Path(path), length)
        with self._connection.lock:
            if self._writer:
                self._writer.close()
            self._connection.forget_pauses()
            self._recording, self._writer = recording, recording.writer
            # The first rows can overtake the reply that says where they start.
            early: list[tuple[Array, Array]] = []
            self._connection.on_counts = lambda samples, rows: early.append((samples, rows))
            recording.first = self._origin = self.status().samples
            self._connection.on_counts = recording.add
            for samples, rows in early:
                recording.add(samples, rows)
        return recording.writer

    def _note(self, entry: Entry) -> None:
        if self._log:
            self._log.add(entry, self._connection.status.refused)
        known = len(self._pulses.events)
        self._pulses.add(entry, self._connection.scale())
        for event in self._pulses.events[known:]:
            if self._writer:
                # Where the stimulus shows in the recording, if the lead is right.
                due_s = event.onset + event.lead_ms / 1000 - self._origin / self.info.rate_hz
                self._writer.annotate(due_s, f"{_kind_of(event)}/{event.trial_type}")

    def _do(self, verb: str, command: Command, payload: bytes = b"") -> None:
        if (result := self._connection.command(command, payload)) != RESULT_OK:
            raise refusal(verb, result, self._connection.status, self._AFTER_FAULT)
