"""Decode a trigger line: a TTL level, or several bits that spell codes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfgen.support import Array

# A line that was stored as a voltage has its codes in V, mV or µV.
_SCALES = (1.0, 1e3, 1e6)
_FEW_LEVELS = 8
_RARE_CHANGES = 0.2
# One spike may be higher than the pulses of a TTL line, but hardly this many.
_SPIKES = 4


@dataclass(frozen=True)
class Line:
    """The states through which a line passes."""

    starts: Array
    """The sample at which each state begins; the first is 0."""
    values: Array
    length: int

    @cached_property
    def _bits(self) -> list[int]:
        varying = int(np.bitwise_or.reduce(self.values ^ self.values[0]))
        return [1 << n for n in range(varying.bit_length()) if varying >> n & 1]

    @cached_property
    def _active(self) -> Array:
        """Each state's bits that are away from their usual level, be that low or high."""
        lengths = np.diff(self.starts, append=self.length)
        high = (bit for bit in self._bits if lengths[self.values & bit > 0].sum() > self.length / 2)
        return (self.values ^ sum(high)) & sum(self._bits)

    def events(self) -> tuple[Array, Array]:
        """Return the sample and the code of each event. Bits that stay on are no part of a code."""
        before, after = self._active[:-1], self._active[1:]
        codes = np.where(before & ~after, after * (after & ~before > 0), after & ~before)
        return self.starts[1:][codes > 0], codes[codes > 0]

    def readings(self, code: int | None) -> list[Array]:
        """Return the samples of the events in each sense that a code, or no code, can have."""
        (samples, codes), starts, varying = self.events(), self.starts[1:], sum(self._bits)
        if code is not None:
            # Some lines hold each code until the next, and then their value is the code.
            possible = code and not code & ~(varying | int(self.values[0]))
            held = ((self.values[1:] ^ code) & varying == 0) & bool(possible and code & varying)
            return [samples[codes == code], starts[held]]
        rising = self._active[1:] & ~self._active[:-1]
        common, counts = np.unique(codes, return_counts=True)
        return [
            samples,
            *(samples[codes == each] for each in common[np.argsort(-counts)[:32]]),
            *(starts[rising & bit > 0] for bit in self._bits),
            *([starts] if self.values.min() > 0 and len(self._bits) > 1 else []),
        ]


def decode_line(values: Array, bits: int = 32) -> Line:
    """Read the low `bits` of whole numbers as codes, and anything else as a TTL level."""
    known = np.isfinite(values)
    if not known.any():
        return _as_line(np.zeros(len(values), np.int64))
    # Across lost samples, the line is taken to have kept its state.
    values = values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))]
    changes = np.flatnonzero(np.diff(values)) + 1
    levels = np.unique(values[np.append(0, changes)])
    stepwise = len(levels) <= _FEW_LEVELS or len(changes) < _RARE_CHANGES * len(values)
    for scale in _SCALES if stepwise or bits < 32 else ():
        whole = np.rint(levels * scale)
        apart = len(np.unique(whole)) == len(levels) and np.abs(whole).max() < 2**32
        if apart and np.abs(levels * scale - whole).max() < 0.2:
            return _as_line(np.rint(values * scale).astype(np.int64) & (2**bits - 1))
    return decode_level(values)


def decode_level(values: Array) -> Line:
    """Read a TTL line that may idle high or low, and may have been sampled as a voltage."""
    known = np.isfinite(values)
    away = np.nan_to_num(np.abs(values - (np.median(values[known]) if known.any() else 0)))
    peaks = np.sort([part.max() for part in np.array_split(away, min(len(away), 256))])
    usual = peaks[-min(_SPIKES + 1, len(peaks))]
    height = usual if usual > 10 * np.median(away) else peaks[-1]
    return _as_line((away > height / 2).astype(np.int64))


def _as_line(values: Array) -> Line:
    starts = np.append(0, np.flatnonzero(np.diff(values)) + 1)
    states, lengths = values[starts], np.diff(starts, append=len(values))
    # A sample can catch a port while only some bits of the next code have changed.
    before, state, after = states[:-2], states[1:-1], states[2:]
    between = ((state ^ before) & (state ^ after) == 0) & (lengths[1:-1] == 1) & (lengths[2:] > 1)
    passing = np.flatnonzero(between & (np.mean(lengths == 1) < 0.35)) + 1
    return Line(np.delete(starts, passing + 1), np.delete(states, passing), len(values))
