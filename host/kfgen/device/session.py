"""A tracker that runs from an amplifier's stream, on this computer or on a board."""

import logging
import tempfile
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from kfgen.device.client import Device
from kfgen.device.link.holders import Mailbox
from kfgen.device.link.messages import nearest
from kfgen.device.link.ports import resolve_port
from kfgen.device.link.wire import SerialWire
from kfgen.device.log.entries import Entry
from kfgen.device.summary import Summary, Timing, count_events
from kfgen.errors import InputError, KfgenError
from kfgen.project import objections
from kfgen.streams import (
    BAUD,
    SILENCE_S,
    Input,
    Options,
    PcPort,
    RecordingWriter,
    Selection,
    StreamRecording,
    Trigger,
    check_new,
    needed_delay_ms,
    newest_samples,
    open_hold,
    open_input,
    open_trigger,
    select_channels,
    warn_of_long_delay,
    with_edge_delay,
)
from kfgen.support import File
from kfgen.tracker import Tracker, as_tracker
from kfgen_codegen.tables import check_text

if TYPE_CHECKING:
    from mne.io import BaseRaw

_log = logging.getLogger(__name__)

_FIRST_SAMPLE_S = 5.0


class Session(Device):
    """A tracker that runs from an amplifier's stream. Use it in a ``with`` block.

    It starts disarmed, and has the methods of `Device`: `arm`, `disarm`, `set`, `wait` and the
    rest. Samples, edges and files are handled on other threads, so your own code can draw stimuli.

    Parameters
    ----------
    project
        A tracker, or its folder. Its rate must be the stream's.
    input
        The stream, as for `kfgen.record`.
    trigger
        ``serial:PORT`` for a trigger box, ``board:PORT`` for a board that was flashed with the
        source ``stream``, ``lsl:NAME`` for a marker stream, or ``none``.
    record
        A new FIF file for the EEG. The times in a log then count from its start.
    channels, sfreq, units
        The channels' names in order, the rate, and the unit, where the stream does not give them.
    edge_delay_ms
        How long every edge waits for late packets. The lead grows by the same. By default it is
        measured in the stream's first second. If it is shorter than a packet, only the packet's
        newest samples start a trial.
    stimulator_bits
        For each output, the value of the trigger box's bits that go to its stimulator.
    baud
        Of the trigger box.
    hold
        For a protocol with a hold input: a function that returns True while no pulse may start, or
        a serial port whose CTS line stands for that input. An asserted CTS counts as low.
    warn
        Log a warning if the tracker's verdict is "Do not go ahead", or if it is synthetic.
    """

    _AFTER_FAULT = ""  # it has no port that another command could open

    def __init__(
        self,
        project: Tracker | File = "generated",
        *,
        input: str,
        trigger: str = "none",
        record: File | None = None,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        units: str | None = None,
        edge_delay_ms: float | None = None,
        stimulator_bits: Sequence[int] | None = None,
        baud: int = BAUD,
        hold: Callable[[], bool] | str | None = None,
        warn: bool = True,
    ) -> None:
        fitted = as_tracker(project)
        self._fitted, self._names = fitted, {"input": input, "trigger": trigger}
        options = Options(
            channels=channels, sfreq=sfreq, units=units, expected_hz=fitted.device.rate_hz
        )
        kind, _, place = trigger.partition(":")
        _check(fitted, kind, hold, edge_delay_ms, stimulator_bits)
        if record is not None:
            check_new(Path(record), ".fif")
        for objection in objections(fitted, real=trigger != "none") if warn else ():
            _log.warning("%s", objection)
        self._pc: PcPort | None = None
        self._withheld, self._offset = 0, 0
        """The offset is the device's number for the stream's first sample."""
        with ExitStack() as stack:
            if kind == "board":
                place = stack.enter_context(resolve_port(place or "auto"))
                self._stream = self._open_board(stack, place, input, options)
            else:
                output = open_trigger(trigger, fitted.protocol, stimulator_bits, baud)
                stack.callback(output.close)
                level = open_hold(stack, hold, fitted, output, baud)
                self._stream = stack.enter_context(open_input(input, options))
                self._open_pc(stack, output, edge_delay_ms, level)
            warn_of_long_delay(fitted, self.info.edge_delay_us / 1000, on_pc=kind != "board")
            self._begin(stack, record)
            ports = [place] if kind in ("serial", "board") else []
            self._attend(stack, Mailbox(f"{input} to {trigger}", ports, kind == "serial"))
            self._resources = stack.pop_all()

    @property
    def finished(self) -> bool:
        """Whether the input is a file that has been played to its end."""
        return self._stream.finished

    @property
    def problem(self) -> str | None:
        """Why no samples are coming, while that is so."""
        stream = self._stream
        stalled = stream.silent_s > SILENCE_S and self.status().measured_rate_hz is None
        return (
            stream.explain_silence() if stream.problem or (stalled and not self.finished) else None
        )

    def load(self, tracker: Tracker | File) -> None:
        """Replace the tracker by one with the same channels. Restarts the budget."""
        fitted = as_tracker(tracker)
        _check_output(fitted)
        new, old = fitted.protocol, self._fitted.protocol
        if fitted.channels != self._fitted.channels or (
            self._pc and new.conditions != old.conditions
        ):
            raise InputError("this tracker has other channels or conditions. Start a new Session.")
        # The caller's `hold` was turned into a level by the first protocol.
        if self._pc and new.hold != old.hold:
            raise InputError(
                f"this tracker's hold is {new.hold}, and the session's is {old.hold}. Start a new "
                "Session."
            )
        moved = with_edge_delay(fitted, self.info.edge_delay_us / 1000)
        super().load(moved)
        self._fitted, self.tracker = fitted, moved

    def stop_recording(self) -> "BaseRaw":
        """Return the recording. The times in a later log count from the stream's first sample."""
        raw = super().stop_recording()
        self._origin = self._offset
        return raw

    def summary(self) -> Summary:
        """What has happened so far. It can also be called once the session is closed."""
        status = self._connection.status
        late_ms = self._pc.lateness_ms if self._pc else ()
        median, high, worst = (
            np.percentile(late_ms, [50, 95, 100]).round(4).tolist() if len(late_ms) else [None] * 3
        )
        samples = status.samples - self._before.samples
        stalls = {"stalls": status.stream.stalls - self._stalls} if status.stream else {}
        return Summary(
            duration_s=samples / self.info.rate_hz,
            **count_events(self.pulses),
            withheld=self._withheld,
            samples=samples,
            lost_samples=status.missed_samples - self._before.missed_samples,
            packets=self._stream.counts() | stalls,
            fault=status.fault,
            timing=Timing(
                edge_delay_ms=self.info.edge_delay_us / 1000,
                lead_ms=self.tracker.device.lead_ms,
                raised_priority=bool(self._pc.shared.raised) if self._pc else None,
                median_late_ms=median,
                p95_late_ms=high,
                worst_late_ms=worst,
            ),
        )

    def _open_pc(
        self,
        stack: ExitStack,
        output: Trigger,
        edge_delay_ms: float | None,
        hold_level: Callable[[], bool] | None,
    ) -> None:
        selection = select_channels(self._fitted, self._stream)
        delay_ms = needed_delay_ms(self._stream) if edge_delay_ms is None else edge_delay_ms
        self.tracker = with_edge_delay(self._fitted, delay_ms)
        """As it runs: with the edge delay in its lead."""
        newest = newest_samples(self._fitted, self._stream, delay_ms)
        self._pc = pc = PcPort(
            self.tracker, self._stream, selection, output, hold_level is not None
        )
        pc.shared.newest = newest
        super().__init__(pc)
        self._connection.info = replace(self.info, target="pc")
        stack.enter_context(self._resources)

        def look_at_lines() -> None:
            if not output.connected():
                pc.shared.failed = 1
            try:
                pc.shared.hold_level = hold_level is None or hold_level()
            except Exception as error:  # the caller's own function, or an unplugged port
                self._connection.fail(KfgenError(f"the hold input cannot be read: {error!r}."))

        look_at_lines()
        self._connection.chores.append(look_at_lines)
        self._before = self.status()

    def _open_board(self, stack: ExitStack, port: str, input: str, options: Options) -> Input:
        super().__init__(SerialWire(port))
        stack.enter_context(self._resources)
        if self.info.source != "stream":
            raise InputError(
                f"the board on {port} takes its samples from its {self.info.source}. Flash a "
                "project that was fitted with --source stream."
            )
        stream = stack.enter_context(open_input(input, options))
        selection = select_channels(self._fitted, stream)
        self.load(self._fitted)
        self.clear()
        if (needed_ms := needed_delay_ms(stream)) > self.info.edge_delay_us / 1000:
            _log.warning(
                "the stream needs an edge delay of %g ms, and the board has %g ms, so pulses will "
                "be withheld. Run `kfgen generate` with a longer --edge-delay-ms, and flash again.",
                *(needed_ms, self.info.edge_delay_us / 1000),
            )
        self._before, closing = self.status(), threading.Event()
        work = partial(self._forward_all, stream, selection, closing)
        thread = threading.Thread(target=work, name="kfgen forwarding", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(closing.set)
        return stream

    def _forward_all(self, stream: Input, selection: Selection, closing: threading.Event) -> None:
        with suppress(KfgenError):  # the next call of the user's finds the link broken too
            for first, values in stream.follow(closing):
                self.forward(first, selection.counts(values))

    def _begin(self, stack: ExitStack, record: File | None) -> None:
        """Start the stream, and find how the device numbers its samples."""
        connection, stream, before = self._connection, self._stream, self._before
        self._stalls = before.stream.stalls if before.stream else 0
        connection.on_entry.append(self._count)
        connection.advice = self._advice
        if record is not None:
            self.start_recording(record)
        stream.start()
        if not connection.wait(_FIRST_SAMPLE_S, lambda: self.status().samples != before.samples):
            raise KfgenError(f"no samples reached the tracker. {stream.explain_silence()}")
        index = nearest(connection.words["next_index"], stream.ring.next_index)
        self._offset = connection.samples - index
        self._origin += self._offset
        self._before = self.status() if self._pc is None else before
        connection.chores.append(self._check_recording)

    def _start_recording(self, path: File | None, length: float) -> RecordingWriter:
        if temporary := path is None:
            folder = tempfile.TemporaryDirectory(prefix="kfgen-", ignore_cleanup_errors=True)
            path = Path(self._resources.enter_context(folder), "stream_raw.fif")
        recording = StreamRecording(self._stream, Path(path), self._stream.ring.arrived, length)
        recording.temporary = temporary
        self._resources.callback(recording.close)
        with self._connection.lock:
            if self._recording:
                self._recording.close()
            self._connection.forget_pauses()
            self._recording, self._writer = recording, recording.writer
            self._origin = recording.first + self._offset
        return recording.writer

    def _check_recording(self) -> None:
        if isinstance(self._recording, StreamRecording) and self._recording.failure:
            self._connection.fail(self._recording.failure)

    def _count(self, entry: Entry) -> None:
        self._withheld += entry.kind == "withheld"

    def _advice(self, fault: str) -> str | None:
        if fault == "output" and self._pc:
            return f"{self._names['trigger']} takes no more triggers. Plug it in, and start again."
        return self._stream.explain_silence() if fault == "stall" else None

    def _project_tables(self) -> str:
        return check_text(self._fitted.tables.check)

    def _about(self) -> dict[str, object]:
        return super()._about() | self._names | {"project_tables": self._project_tables()}


def _check_output(tracker: Tracker) -> None:
    if tracker.protocol.output == "tacs":
        raise InputError(
            "a stream is too uneven for a tACS output. Use a board with its own converter."
        )


def _check(tracker: Tracker, kind: str, hold: object, delay_ms: object, bits: object) -> None:
    _check_output(tracker)
    if bits and kind != "serial":
        raise InputError("--stimulator-bits is for a trigger box, which is serial:PORT.")
    if kind == "board" and (hold or delay_ms is not None):
        raise InputError("a board has its own hold pin and edge delay. Leave those options out.")
    if kind != "board" and (hold is None) != (tracker.protocol.hold == "off"):
        raise InputError(
            "the protocol has a hold input. Give --hold PORT."
            if hold is None
            else "the protocol has no hold input. Run `kfgen generate` with --hold low or high."
        )
