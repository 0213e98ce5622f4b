"""Both ends of version 1 of the serial protocol, as strict as the release's. Needs no kfgen."""

import os
import select
import struct
import threading
import time
import zlib
from collections import namedtuple
from contextlib import contextmanager

HELLO, WATCH, ARM, DISARM, CLEAR, SET, LOAD, FEED = range(1, 9)
EVENTS, TRACE, COUNTS = 0xA0, 0xA1, 0xA2
PULSE, DRIVEN, SHAM, ARMED, DISARMED, WAS_SET, LOADED = 1, 2, 5, 7, 8, 9, 10
MAX_WORDS, CONNECT_TIMEOUT_S = 320, 30
ROOM = {"notch": 20, "oscillator": 40, "pole": 20, "pair": 8, "condition": 40, "weight": 0}

Description = namedtuple(
    "Description",
    "format target source inputs rate_hz uv_per_count period edge_delay active_low max_channels "
    "hard_interval hard_gap hard_width hard_burst hard_pulses modelled",
)
Status = namedtuple(
    "Status",
    "greeted armed fault problem switch_closed samples span check channels tacs uv_per_output "
    "uv_per_state lead_ms target threshold gates lead_off pulses left events missed dropped "
    "rejected worst_latency",
    defaults=[0] * 24,
)
Entry = namedtuple(
    "Entry",
    "number kind detail sample offset time width condition position target phase amplitude latency",
    defaults=[0] * 10,
)


def bits(value):
    return struct.unpack("<I", struct.pack("<f", value))[0]


def pack(words):
    return struct.pack(f"<{len(words)}I", *(word % 2**32 for word in words))


def encode(kind, tag, words=()):
    body = struct.pack("<BBH", 1, kind, tag) + pack(words)
    stuffed = b""
    for run in (body + pack([zlib.crc32(body)])).split(b"\0"):
        while len(run) >= 254:
            stuffed, run = stuffed + b"\xff" + run[:254], run[254:]
        stuffed += bytes([len(run) + 1]) + run
    return b"\0" + stuffed + b"\0"


def decode(stuffed):
    """(version, type, tag, words), or None for a frame that is dropped."""
    data = b""
    while stuffed:
        code = stuffed[0]
        data, stuffed = data + stuffed[1:code], stuffed[code:]
        data += b"\0" if stuffed and code < 255 else b""
    size, rest = divmod(len(data) - 8, 4)
    if rest or not 0 <= size <= MAX_WORDS or data[-4:] != pack([zlib.crc32(data[:-4])]):
        return None
    return *struct.unpack_from("<BBH", data), list(struct.unpack_from(f"<{size}I", data, 4))


class Line:
    def __init__(self, descriptor):
        self.descriptor, self.open = descriptor, b""

    def send(self, *frame):
        data = encode(*frame)
        while data:
            data = data[os.write(self.descriptor, data) :]

    def receive(self):
        if select.select([self.descriptor], [], [], 0.02)[0]:
            self.open += os.read(self.descriptor, 1 << 16)
        *closed, self.open = self.open.split(b"\0")
        return list(filter(None, map(decode, closed)))


def load_words(stored):
    """The payload of LOAD for a stored tracker.json, whose tables are in the order of the C."""
    tables, scaling = stored["tables"], stored["scaling"]
    notes = scaling["uv_per_output"], scaling["uv_per_state"], stored["device"]["lead_ms"]
    words = [tables["channels"], *map(bits, notes), *range(tables["channels"])]
    words += [value for name, value in tables.items() if name not in ROOM]
    for name, room in ROOM.items():
        used = [word for row in tables[name] for word in (row if isinstance(row, list) else [row])]
        words += used + [0] * (room - len(used))
    return [word % 2**32 for word in words]


class Client:
    """Fails wherever the released client gives up or misreads."""

    def __init__(self, descriptor):
        self.line, self.tag, self.status = Line(descriptor), 0x1234, None
        self.entries, self.rows, self.streams = [], {TRACE: [], COUNTS: []}, [0, 0]
        result, *words = self.request(HELLO)
        assert result == 0 and len(words) >= 16
        self.info = Description(*words[:16])
        assert self.info.format == 1, "the released client refuses any other format"
        names = pack(words[16:])  # at a fixed place, so new words can only follow them
        self.names = [names[64 * i :][:64].rstrip(b"\0").decode() for i in range(self.info.inputs)]
        self.command(WATCH)
        self.next_event = self.status.events
        self.beat()

    def request(self, kind, words=()):
        self.tag = self.tag % 0xFFFF + 1
        for _ in range(4 * CONNECT_TIMEOUT_S):
            self.line.send(kind, self.tag, words)
            repeat_s, reply = time.monotonic() + 0.25, None
            while reply is None and time.monotonic() < repeat_s:
                for version, sort, tag, payload in self.line.receive():
                    assert version == 1, "the released client gives up at any other version"
                    if (sort, tag) == (kind | 0x80, self.tag):
                        reply = payload
                    elif not tag and self.status:
                        self.take(sort, payload)
            if reply is not None:
                return reply
        raise TimeoutError("the device does not answer")

    def take(self, stream, words):
        if size := {EVENTS: 13, TRACE: 6, COUNTS: 3 + self.info.inputs}.get(stream):
            assert len(words) % size == 0, "a stream's rows cannot grow"
            for row in (words[at : at + size] for at in range(0, len(words), size)):
                if stream != EVENTS:
                    self.rows[stream].append(row)
                elif row[0] == self.next_event:
                    self.entries.append(Entry(*row))
                    self.next_event += 1

    def command(self, kind, words=()):
        result, *reply = self.request(kind, words)
        assert len(reply) >= 24 + 14
        self.status, self.blocked = Status(*reply[:24]), reply[24:38]
        assert self.status.greeted and self.status.armed in (0, 1, 2)
        return result

    def beat(self):
        assert self.command(WATCH, [self.next_event, *self.streams]) == 0

    def until(self, done):
        end_s = time.monotonic() + CONNECT_TIMEOUT_S
        while not done():
            assert time.monotonic() < end_s, self.status
            time.sleep(0.002)
            self.beat()

    def logged(self, *kinds):
        return [entry for entry in self.entries if entry.kind in kinds]


class Firmware:
    """The release's replies, for the serial source. It knows one tracker, and fires when armed."""

    def __init__(self, stored):
        self.known, self.status, self.log = load_words(stored), Status(), []
        build, device = stored["build"], stored["device"]
        self.description = Description(
            *(1, 1, 3, 8, bits(device["rate_hz"]), bits(device["uv_per_count"])),
            *(build["period"], 0, 0, 8, *(build[name] for name in Description._fields[10:15]), 1),
        )

    def change(self, **fields):
        self.status = self.status._replace(**fields)

    def note(self, kind, detail, **fields):
        self.log.append(Entry(len(self.log), kind, detail, **fields))
        self.change(events=len(self.log))

    def load(self, words):
        if self.status.armed:
            return 16
        if not words or not 1 <= words[0] <= 8:
            return 20
        if len(words) != 4 + 2 * words[0] + 54 + 128:
            return 3
        kind, check = words[4 + words[0] :][:2]
        if words != self.known:
            return 20 if kind != 1 else 21
        notes = dict(zip(Status._fields[10:13], words[1:4], strict=True))
        self.change(check=check, channels=words[0], left=1000, **notes)
        self.note(LOADED, check)
        return 0

    def carry_out(self, kind, words):
        if kind == LOAD:
            return self.load(words)
        if not WATCH <= kind <= FEED:
            return 2
        if len(words) not in {WATCH: (0, 3), ARM: (0,), SET: (3,)}.get(kind, [len(words)]):
            return 3
        if kind == SET and (words[0] > 3 or words[2] > 2**30):
            return 3
        if kind in (ARM, SET) and not self.status.check:
            return 18
        if kind == ARM:
            if self.status.armed:
                return 16
            self.change(armed=1, pulses=1, samples=501)
            self.note(ARMED, 1)
            self.note(PULSE, 0, sample=500, width=10_000, target=self.status.target)
            self.note(DRIVEN, len(self.log) - 1, sample=500, width=10_000)
        elif kind == SET and words[0] & 1:
            self.change(target=words[1])
        elif kind == DISARM:
            self.change(armed=0)
        return 0

    def answer(self, version, kind, words):
        if version != 1:
            return [1]
        if kind == HELLO:
            self.change(greeted=1)
            return [0, *self.description, *[0] * 16]
        return [self.carry_out(kind, words), *self.status, *[0] * 14]

    def serve(self, line, stop):
        last = reply = None
        while not stop.is_set():
            for frame in line.receive():
                version, kind, tag, words = frame
                if frame != last:
                    last, reply = frame, self.answer(version, kind, words)
                line.send(kind | 0x80, tag, reply)
                if (version, kind, len(words)) == (1, WATCH, 3):
                    for entry in self.log[words[0] :]:
                        line.send(EVENTS, 0, entry)

    @contextmanager
    def port(self):
        (master, slave), stop = os.openpty(), threading.Event()
        thread = threading.Thread(target=self.serve, args=(Line(master), stop), daemon=True)
        thread.start()
        try:
            yield os.ttyname(slave)
        finally:
            stop.set()
            thread.join()
            os.close(master)
            os.close(slave)
