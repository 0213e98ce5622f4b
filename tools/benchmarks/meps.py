"""Compare `analyze --emg` with the MEPFeatX toolbox, on that toolbox's sample sweeps.

    python -m tools.benchmarks.meps FOLDER

The detector was developed on the even sweeps, so the odd ones are its test.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from pymatreader import read_mat

import kfgen
from kfgen.simulation import Event

SFREQ, BEFORE = 3000, 150


@dataclass(frozen=True)
class Agreement:
    meps: int
    """Those that MEPFeatX puts over 50 µV."""
    within_tenth: float
    """The share whose amplitude is within 10%. A rejected trial counts as a miss."""
    latency_late_ms: float
    """The median difference."""
    latency_apart_ms: float
    """The median absolute difference. A missing latency counts as infinitely far."""


def agreement(path: Path, chosen: slice) -> Agreement:
    """Lay the sweeps into noise, one a second, and measure them with the default settings."""
    sweeps = read_mat(path)["meps"].T[chosen]
    theirs = pd.read_csv(path.with_name(f"{path.stem}_features.csv"))[chosen]
    uv = np.random.default_rng(0).normal(0, 2, (len(sweeps) + 1, SFREQ))
    uv[1:, : sweeps.shape[1]] = sweeps
    info = mne.create_info(["EMG"], SFREQ, "emg")
    raw = mne.io.RawArray(uv.reshape(1, -1) * 1e-6, info, verbose="error")
    log = [
        Event(onset=at / SFREQ, duration=0.001, trial_type="peak", sample=at, target_deg=0)
        for at in range(SFREQ + BEFORE, uv.size, SFREQ)
    ]
    ours = kfgen.analyze(log, raw, emg="EMG").trials()
    large = theirs["Amplitude"].to_numpy() > 50
    ratio = (ours["EMG_uv"].to_numpy() / theirs["Amplitude"].to_numpy().clip(1))[large]
    late_ms = (ours["EMG_latency_ms"].to_numpy() - theirs["Latency"].to_numpy())[large]
    return Agreement(
        int(large.sum()),
        float(np.mean(np.abs(ratio - 1) <= 0.1)),
        float(np.nanmedian(late_ms)),
        float(np.median(np.nan_to_num(np.abs(late_ms), nan=np.inf))),
    )


if __name__ == "__main__":
    for file in sorted(Path(sys.argv[1]).glob("*.mat")):
        for half, start in (("even", 0), ("odd", 1)):
            print(file.stem, half, agreement(file, slice(start, None, 2)))
