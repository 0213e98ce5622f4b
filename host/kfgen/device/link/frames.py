"""The link's frames: a header, 32-bit words and a CRC, in COBS between zeros."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cobs import cobs

VERSION = 1
MAX_WORDS = 320
"""The payload that every firmware takes."""
MAX_LOAD_WORDS = 1536
"""The payload that firmware for tables of format 2 takes."""
FROM_DEVICE = 0x80
"""The bit of a frame's type that gives its direction."""

_HEADER, _CRC = struct.Struct("<BBH"), struct.Struct("<I")
_LONGEST_BYTES = 8 * MAX_WORDS


@dataclass(frozen=True)
class Frame:
    type: int
    tag: int
    """Pairs a reply with its request; 0 in a frame that nobody asked for."""
    payload: bytes = b""
    version: int = VERSION


def pack_words(words: Sequence[int]) -> bytes:
    """Signed or unsigned, as little-endian words."""
    return struct.pack(f"<{len(words)}I", *(word % 2**32 for word in words))


def encode(frame: Frame) -> bytes:
    body = _HEADER.pack(frame.version, frame.type, frame.tag) + frame.payload
    return b"\0" + cobs.encode(body + _CRC.pack(zlib.crc32(body))) + b"\0"


def _decode(stuffed: bytes) -> Frame | None:
    try:
        data = cobs.decode(stuffed)
    except cobs.DecodeError:
        return None
    body, crc = data[: -_CRC.size], data[-_CRC.size :]
    if len(body) < _HEADER.size or len(body) % 4 or crc != _CRC.pack(zlib.crc32(body)):
        return None
    version, kind, tag = _HEADER.unpack_from(body)
    return Frame(kind, tag, body[_HEADER.size :], version)


class Decoder:
    """Finds the sound frames in a stream of bytes."""

    def __init__(self) -> None:
        self.rejected = 0
        self._open = b""

    def feed(self, data: bytes) -> Iterator[Frame]:
        *closed, rest = (self._open + data).split(b"\0")
        self._open = rest[:_LONGEST_BYTES]
        for stuffed in filter(None, closed):
            if frame := _decode(stuffed):
                yield frame
            else:
                self.rejected += 1
