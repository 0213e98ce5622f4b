"""The layout of an EDF or BDF file. Offsets are the specification's (Kemp et al. 1992)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kfgen.reading.limits import check_size
from kfgen.support import Array


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    count: int
    """Its samples in a record."""
    first: int
    """The samples of other signals before them."""
    limits: tuple[str, ...]
    """The least and greatest physical value, and then the same of the stored numbers."""

    @property
    def holds_notes(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")

    def bounds(self) -> list[float]:
        return [float(limit.replace(",", ".")) for limit in self.limits]


@dataclass(frozen=True)
class EdfHeader:
    path: Path
    discontinuous: bool
    sample_bytes: int
    record_s: float
    signals: list[EdfSignal]

    def read_bytes(self, signal: EdfSignal) -> Array:
        """Return one signal's part of each whole record, as (records, bytes)."""
        skipped, width = 256 * (len(self.signals) + 1), self.sample_bytes
        size = width * sum(each.count for each in self.signals)
        shape = (self.path.stat().st_size - skipped) // size, size
        records = np.memmap(self.path, np.uint8, "r", skipped, shape)
        return np.array(records[:, width * signal.first : width * (signal.first + signal.count)])

    def read_values(self, signal: EdfSignal) -> Array:
        """Return one signal at its own rate, in its own unit."""
        digits = self.read_bytes(signal).reshape(-1, self.sample_bytes)
        padded = np.pad(digits, ((0, 0), (4 - self.sample_bytes, 0)))
        numbers = padded.view("<i4")[:, 0] >> 8 * (4 - self.sample_bytes)
        low, high, least, most = signal.bounds()
        return low + (numbers - least) * ((high - low) / (most - least or 1))


def read_edf_header(path: Path) -> EdfHeader:
    """Raises ValueError if the header is not EDF's."""
    with path.open("rb") as file:
        fixed = file.read(256).decode("latin-1")
        count = int(fixed[252:256].strip("\0 "))
        check_size(count - 1, 2)
        rest = file.read(256 * count).decode("latin-1")

    def fields(offset: int, size: int = 8) -> list[str]:
        starts = range(offset * count, (offset + size) * count, size)
        return [rest[start : start + size].strip("\0 ") for start in starts]

    counts = [int(each) for each in fields(216)]
    units = [unit.replace("\x83\xca", "µ") for unit in fields(96)]  # µ in Shift JIS
    limits = zip(*map(fields, (104, 112, 120, 128)), strict=True)
    firsts = np.cumsum([0, *counts[:-1]]).tolist()
    return EdfHeader(
        path=path,
        discontinuous=fixed[195:197] == "+D",
        sample_bytes=3 if fixed[0] == "\xff" else 2,
        record_s=float(fixed[244:252].strip("\0 ").replace(",", ".")),
        signals=list(map(EdfSignal, fields(0, 16), units, counts, firsts, limits)),
    )
