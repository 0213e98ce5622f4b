"""Time the fit, the simulator and --help against their budgets: python -m tools.benchmarks.host

Exits with 1 where a budget is missed. Needs Linux or macOS, and 1 GB of scratch space.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tools.benchmarks.large import measure
from tools.markdown import print_markdown


def _write(path: Path, minutes: int) -> None:
    """64 channels at 1 kHz: the demonstration's eight, and noise on the rest."""
    import mne
    import numpy as np

    from kfgen.signals.synthetic import demo_recording

    raw = demo_recording(60 * minutes, 1000)
    noise = np.random.default_rng(0).normal(0, 1e-5, (56, raw.n_times))
    rest = mne.io.RawArray(noise, mne.create_info(56, 1000, "eeg"), verbose="error")
    raw.add_channels([rest], force_update_info=True).save(path, verbose="error")


def _simulation_speed() -> float:
    """Seconds of 8 channels at 1 kHz that `kfgen.simulate` does in one."""
    import kfgen
    from kfgen.signals.synthetic import demo_recording

    raw = demo_recording(600, 1000)
    weights = dict.fromkeys(raw.ch_names, -1 / 7) | {"C3": 1}
    tracker = kfgen.fit(raw.copy().crop(0, 60), spatial=kfgen.Spatial(weights=weights))
    start = time.perf_counter()
    kfgen.simulate(tracker, raw)
    return 600 / (time.perf_counter() - start)


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["KFGEN_CACHE"] = name
        # In another process, since a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(1) as pool:
            for minutes in (3, 30):
                pool.submit(_write, folder / f"{minutes}_raw.fif", minutes).result()
        first, again, longer = (
            measure(["fit", f"{minutes}_raw.fif", "--target", "teensy41"], folder)
            for minutes in (3, 3, 30)
        )
        help_s = min(measure(["--help"], folder)[0] for _ in range(3))
        speed = _simulation_speed()
    fits = {
        "`fit`, 3 minutes of 64 channels at 1 kHz, first run": (first, 10, 1),
        "the same, with the C already compiled": (again, 10, 1),
        "`fit`, 30 minutes": (longer, 10 * again[0], 10 * again[2]),
    }
    rows = [
        (
            title,
            f"{s:.1f} s, {gb:.2f} GB",
            f"{most_s:.0f} s, {most_gb:.1f} GB",
            s <= most_s and gb <= most_gb,
        )
        for title, ((s, _, gb), most_s, most_gb) in fits.items()
    ]
    rows += [
        ("`kfgen --help`", f"{help_s:.2f} s", "0.3 s", help_s <= 0.3),
        ("`simulate`, 8 channels at 1 kHz", f"{speed:,.0f} × real time", "1,000 ×", speed >= 1000),
    ]
    print_markdown([("Job", "Measured", "Budget"), *(row[:3] for row in rows)])
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    return int(not all(row[3] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
