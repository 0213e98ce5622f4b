"""The public recordings that the benchmarks use, as laid out in a data folder."""

from dataclasses import dataclass
from pathlib import Path

from mne.io import BaseRaw

import kfgen
from kfgen.support.arrays import Band


@dataclass(frozen=True)
class Case:
    rhythm: str
    file: str
    channels: tuple[str, ...]
    """One electrode, or a Laplacian's centre and its neighbours."""
    band: Band
    sfreq: float | None = None
    units: str | None = None

    @property
    def spatial(self) -> kfgen.Spatial:
        centre, *around = self.channels
        return kfgen.Spatial(weights={centre: 1.0} | {name: -1 / len(around) for name in around})

    def halves(self, data: Path) -> tuple[BaseRaw, BaseRaw]:
        """One to fit to, and one to score on."""
        raw = kfgen.read_recording(data / self.file, sfreq=self.sfreq, units=self.units)
        middle = raw.times[-1] / 2
        return raw.copy().crop(0, middle), raw.crop(middle)


_WIDE, _NEAR = ("C3", "F3", "P3", "T3", "Cz"), ("C3", "FC1", "FC5", "CP1", "CP5")
CASES = [
    *(Case("mu", f"eegmat/Subject{n:02}_1.edf", _WIDE, (8, 13)) for n in (0, 3, 12, 19, 23, 27)),
    Case("mu", "eegmmidb/S007R04.edf", _NEAR, (10, 15)),
    Case("mu", "eegmmidb/S002R04.edf", _NEAR, (10, 14)),
    Case("alpha", "eegmat/Subject05_1.edf", ("O1",), (8, 13)),
    Case("alpha", "raw/openBCI_raw_2014-10-04_18-55-41_O1_Alpha.txt", ("EXG Channel 1",), (8, 12)),
    Case("theta", "eegmat/Subject27_1.edf", ("Fz",), (5, 8)),
    Case("theta", "eegmmidb/S022R04.edf", ("Fz",), (4, 7)),
    Case("theta", "lfp/ca1.npy", ("ch1",), (6, 10), sfreq=1250, units="mV"),
]
