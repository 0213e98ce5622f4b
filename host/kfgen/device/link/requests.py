"""Requests and replies over a wire, for any firmware that uses `kf_link.c`."""

import secrets
import threading
from collections.abc import Callable

from kfgen.device.link.frames import FROM_DEVICE, VERSION, Decoder, Frame, encode
from kfgen.device.link.wire import LinkError, Wire

RESULT_OK, RESULT_VERSION, RESULT_UNKNOWN, RESULT_MALFORMED = range(4)

_REPEAT_S = 0.25
_LOOK_S = 0.001
_TAGS = 0xFFFF
_PAUSE_S = 0.3


class Link:
    """Not for several threads at once, except that another may `send`."""

    def __init__(self, wire: Wire, on_stream: Callable[[int, bytes], None]) -> None:
        """`on_stream` gets the type and payload of each frame that nobody asked for."""
        self.wire = wire
        self._on_stream, self._decoder = on_stream, Decoder()
        self._tag = secrets.randbelow(_TAGS)
        self._writing = threading.Lock()
        self.paused_s = 0.0
        """The longest time for which this program did not look at the wire, if that was long."""
        self._looked_s = wire.now_s()

    def request(
        self, command: int, payload: bytes = b"", timeout_s: float = 4
    ) -> tuple[int, bytes]:
        """Return the result and the rest of the reply.

        The request is repeated until it is answered; the device carries it out only once.
        """
        self._tag = self._tag % _TAGS + 1
        request = encode(Frame(command, self._tag, payload))
        rejected = self._decoder.rejected
        # Counted in tries, so that a PC that was suspended does not give up unasked.
        for _ in range(max(1, round(timeout_s / _REPEAT_S))):
            with self._writing:
                self.wire.write(request)
            repeat_s = self.wire.now_s() + _REPEAT_S
            while self.wire.now_s() < repeat_s:
                self.wire.sleep(_LOOK_S)
                for reply in self.receive():
                    if (reply.type, reply.tag) == (command | FROM_DEVICE, self._tag):
                        return int.from_bytes(reply.payload[:4], "little"), reply.payload[4:]
        if self._decoder.rejected > rejected:
            raise LinkError(
                f"{self.wire.name} sends only corrupt frames. Check the cable, and that the board "
                "runs kfgen's firmware."
            )
        raise LinkError(
            f"{self.wire.name} does not answer. Check the cable, and that the board runs kfgen's "
            "firmware (`pio run -t upload`). A device that was armed from here disarms itself."
        )

    def send(self, stream: int, payload: bytes) -> None:
        """Send a frame that is neither answered nor repeated."""
        frame = encode(Frame(stream, 0, payload))
        with self._writing:
            self.wire.write(frame)

    def receive(self) -> list[Frame]:
        """Pass on the streams' frames that have arrived, and return the replies."""
        replies, arrived, now_s = [], self.wire.read(), self.wire.now_s()
        if now_s - self._looked_s > _PAUSE_S:
            self.paused_s = max(self.paused_s, now_s - self._looked_s)
        self._looked_s = now_s
        for frame in self._decoder.feed(arrived):
            if not frame.type & FROM_DEVICE:
                continue
            if frame.version != VERSION:
                cure = "Upgrade kfgen" if frame.version > VERSION else "Flash it again"
                raise LinkError(
                    f"the firmware on {self.wire.name} speaks version {frame.version} of the "
                    f"protocol, and this kfgen speaks version {VERSION}. {cure}."
                )
            if frame.tag:
                replies.append(frame)
            else:
                self._on_stream(frame.type ^ FROM_DEVICE, frame.payload)
        return replies
