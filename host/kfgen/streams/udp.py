"""Amplifiers that send UDP: NeurOne Digital Out and TurboLink. Nothing is ever sent back."""

import ctypes
import ipaddress
import logging
import select
import socket
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from kfgen.errors import InputError
from kfgen.streams.input import CONNECT_TIMEOUT_S, Channel, Input, Marker
from kfgen.streams.receiver import PACKET_KINDS, SEQUENCE_COUNTS, Packet, library, new_receiver, now
from kfgen_codegen.tables import TICKS_PER_S

_log = logging.getLogger(__name__)

_BUFFER_BYTES = (1 << 25, 1 << 22)
"""Asked of the system, which may refuse the first. They hold packets while the process is held."""
_MOST_CHANNELS = 512
_MEASURED_S = 0.6
_RATES_HZ = np.array(
    [
        *(100, 125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024, 2000, 2048, 2500, 4000, 5000),
        *(8000, 10_000, 16_000, 20_000, 25_000, 40_000, 50_000, 80_000, 100_000),
    ]
)
_TRIGGER_INPUTS = 65524
# The likeliest reading of the manual's factors for each kind of input: µV in one count.
_NEURONE_UV = {0x00: 0.001, 0x01: 0.1, 0x08: 0.02, 0x09: 0.1}
_NEURONE_USUAL_UV = 0.1
_NEURONE_SOURCES = {1: "A", 2: "B", 4: "button", 5: "SyncBox"}
_NEURONE_BITS = {1 << 1: "A", 1 << 3: "B", 1 << 5: "button", 1 << 6: "SyncBox"}
_TURBOLINK_AUXILIARY = 8


@dataclass(frozen=True)
class _Datagram:
    data: bytes
    sender: int
    arrival: int
    kind: str
    packet: Packet


class _UdpInput(Input):
    _format: int
    """As `kf_receiver.c` numbers it."""

    def open(self, place: str) -> None:
        self._receiver = receiver = new_receiver()
        self._triggers_read = 0
        line = self._resources.enter_context(self._listen(place))
        heard, samples = self._first_packets(line)
        sender, channels = samples[0].sender, samples[0].packet.channels
        starts = [
            each.packet
            for each in heard
            if (each.kind, each.sender, each.packet.channels) == ("start", sender, channels)
        ]
        start = starts[-1] if starts else None
        self.describe(self._channels(channels, start), self._rate(samples, start))
        receiver.format, receiver.sender, receiver.channels = self._format, sender, channels
        receiver.ring = ctypes.pointer(self.ring.header)
        library().kf_receiver_start(receiver, round(TICKS_PER_S / self.sfreq))
        for each in heard:
            library().kf_receiver_take(
                receiver, each.data, len(each.data), each.sender, each.arrival
            )
        self.spawn(
            lambda: library().kf_receiver_run_udp(receiver, line.fileno()),
            lambda: setattr(receiver, "stop", 1),
        )
        _log.info(
            "listening only to %s port %d", ipaddress.ip_address(sender >> 16), sender % 65536
        )
        self.survey()

    def counts(self) -> dict[str, int]:
        receiver = self._receiver
        order = dict(zip(SEQUENCE_COUNTS, receiver.sequence.counts, strict=True))
        seen = dict(zip(PACKET_KINDS, receiver.seen, strict=True))
        return (
            {name: order[name] for name in ("repeated", "reordered", "stray", "restarts", "stalls")}
            | {name: seen[name] for name in ("truncated", "foreign", "wrong_channels")}
            | {"other_senders": receiver.other_senders}
        )

    def explain_silence(self) -> str:
        receiver = self._receiver
        if receiver.ended:
            return f"The measurement on {self.name} was stopped."
        if receiver.other_channels:
            return (
                f"The channel count of {self.name} changed from {receiver.channels} to "
                f"{receiver.other_channels}. Restore the amplifier's settings, or start again."
            )
        others = " Packets from another sender were ignored." if receiver.other_senders else ""
        return super().explain_silence() + others

    def _channels(self, count: int, start: Packet | None) -> list[Channel]:
        raise NotImplementedError

    def _listen(self, place: str) -> socket.socket:
        address, _, port = place.rpartition(":")
        try:
            host = str(
                ipaddress.IPv4Address(
                    {"": "0.0.0.0", "localhost": "127.0.0.1"}.get(address, address)
                )
            )
            if not 0 < int(port) < 65536:
                raise ValueError(port)
        except ValueError:
            kind = self.name.partition(":")[0]
            raise InputError(
                f"{self.name!r} is not a place to listen. Give {kind}:PORT or {kind}:ADDRESS:PORT, "
                f"with an IPv4 address of this computer, such as {kind}:50000."
            ) from None
        line = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        for size in reversed(_BUFFER_BYTES):
            with suppress(OSError):
                line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
        try:
            line.bind((host, int(port)))
        except OSError as error:
            line.close()
            raise InputError(
                f"cannot listen on {self.name}: {error.strerror}. The address must be this "
                "computer's own, and no other program may have the port."
            ) from error
        line.setblocking(False)
        _log.info("waiting for %s", self.name)
        return line

    def _first_packets(self, line: socket.socket) -> tuple[list[_Datagram], list[_Datagram]]:
        """All that came, and the samples of the first sender that kept sending."""
        heard: list[_Datagram] = []
        streams: dict[tuple[int, int], list[_Datagram]] = {}
        end_s, scratch = time.monotonic() + CONNECT_TIMEOUT_S, new_receiver()
        scratch.format = self._format
        while (left_s := end_s - time.monotonic()) > 0 and select.select([line], [], [], left_s)[0]:
            data, (host, port) = line.recvfrom(65536)
            sender, packet = int.from_bytes(socket.inet_aton(host)) << 16 | port, Packet()
            scratch.channels = scratch.unit = 0
            kind = PACKET_KINDS[library().kf_receiver_parse(scratch, data, len(data), packet)]
            heard.append(_Datagram(data, sender, now(), kind, packet))
            if kind == "samples" and packet.channels <= _MOST_CHANNELS:
                samples = streams.setdefault((sender, packet.channels), [])
                samples.append(heard[-1])
                span_s = (samples[-1].arrival - samples[0].arrival) / TICKS_PER_S
                if len(samples) > 4 and (self.options.sfreq or span_s > _MEASURED_S):
                    return heard, samples
        what = f"{len(heard)} packets, but no stream of samples," if heard else "nothing"
        raise InputError(
            f"{what} came to {self.name} in {CONNECT_TIMEOUT_S:g} s. Start the measurement, and "
            "check the kind of amplifier, the address and port that it sends to, and the firewall."
        )

    def _rate(self, samples: list[_Datagram], start: Packet | None) -> float:
        if start or self.options.sfreq:
            return float(start.rate_hz if start else self.options.sfreq or 0)
        index = np.array([each.packet.first for each in samples], float)
        time_s = np.array([each.packet.time_us / 1e6 for each in samples])
        if not np.ptp(time_s):
            time_s = np.array([each.arrival / TICKS_PER_S for each in samples])
        # A median over long spans is not moved by a few late or stray packets.
        half = len(samples) // 2
        spans_s = np.maximum(time_s[half:] - time_s[:-half], 1e-9)
        measured_hz = float(np.median((index[half:] - index[:-half]) / spans_s))
        known_hz = np.append(_RATES_HZ, self.options.expected_hz or [])
        nearest_hz = float(known_hz[np.argmin(np.abs(known_hz - measured_hz))])
        if abs(measured_hz / nearest_hz - 1) > 0.03:
            raise InputError(
                f"{self.name} does not state its rate, and about {measured_hz:.0f} samples a "
                "second came, which is no usual rate. Give --sfreq."
            )
        return nearest_hz


class NeuroneInput(_UdpInput):
    _format = 0

    def new_markers(self) -> list[Marker]:
        kept, count = self._receiver.trigger, self._receiver.triggers
        first, self._triggers_read = max(self._triggers_read, count - len(kept)), count
        return [
            Marker(each.index, f"marker/{_NEURONE_SOURCES.get(each.source, each.code)}")
            for each in (kept[number % len(kept)] for number in range(first, count))
        ]

    def marker_name(self, value: int) -> str:
        ports = (name for bit, name in _NEURONE_BITS.items() if value & bit)
        return f"marker/{value >> 8 & 255 or next(ports, 'output')}"

    def _channels(self, count: int, start: Packet | None) -> list[Channel]:
        if not self.options.units:
            _log.warning(
                "the µV scale of NeurOne's packets is unconfirmed. The phase does not depend on "
                "it, but limits in µV do. Compare with the amplifier's own recording, and correct "
                "it with --units, such as --units 0.1uV."
            )
        if not start:
            return [Channel(f"Ch{n + 1}", "eeg", _NEURONE_USUAL_UV) for n in range(count)]
        inputs = [divmod(library().kf_receiver_describe(start, n), 256) for n in range(count)]
        return [
            Channel("Trigger", "stim")
            if number >= _TRIGGER_INPUTS
            else Channel(f"Ch{number}", "eeg", _NEURONE_UV.get(kind, _NEURONE_USUAL_UV))
            for number, kind in inputs
        ]


class TurbolinkInput(_UdpInput):
    _format = 1

    def _channels(self, count: int, start: Packet | None) -> list[Channel]:
        _log.warning(
            "the layout of TurboLink's packets is known from one source only. Compare a recording "
            "with the amplifier's own before you stimulate."
        )
        return [
            *(Channel(f"Ch{n + 1}", "eeg", 1.0) for n in range(count)),
            *(Channel(f"Aux{n + 1}", "bio", 1.0) for n in range(_TURBOLINK_AUXILIARY)),
            Channel("Trigger", "stim"),
        ]
