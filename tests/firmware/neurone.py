"""NeurOne's packets, built from the layout in its manual."""

import struct

import numpy as np


def start_packet(rate_hz, inputs, kinds):
    head = struct.pack(">BBHIIIH", 1, 0, 0, rate_hz, 0x80000018, 0, len(inputs))
    return head + struct.pack(f">{len(inputs)}H", *inputs) + bytes(kinds)


def samples_packet(first, counts):
    """`counts` has the shape (samples, channels)."""
    words = np.asarray(counts).astype(">i4")
    head = struct.pack(">BBHIHHQQ", 2, 0, 0, first % 2**32, *words.shape[::-1], first, 0)
    return head + words.reshape(-1, 1).view(np.uint8)[:, 1:].tobytes()
