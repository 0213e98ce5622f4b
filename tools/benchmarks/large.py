"""Time `kfgen` on a recording the size of Gordon et al.'s calibration, and check the budgets.

    python -m tools.benchmarks.large [--format vhdr|fif] [--scratch DIR]

The synthetic recording takes 1.2 GB of scratch space, twice that as FIF. Exits with 1 where a
budget is missed. Needs Linux or macOS.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

SECONDS, CHANNELS, SFREQ = 480, 126, 5000
# The command's options, and its budget in seconds and GB.
CASES = {
    "fit, C3 Laplacian": ("fit --laplacian C3 --target portable", 20, 1),
    "fit, SSD over all channels": ("fit --spatial ssd --target portable", 60, 2),
    "info": ("info", 60, 1),
}
_SOURCES = 12


def write_recording(folder: Path, kind: str) -> Path:
    """A mu rhythm under C3 and 1/f sources elsewhere, with offsets, mains and sensor noise."""
    import mne
    import numpy as np

    from kfgen.signals.synthetic import oscillator, pink_noise
    from kfgen.spatial.montage import standard_positions

    rng, samples = np.random.default_rng(0), SECONDS * SFREQ
    cap = mne.channels.make_standard_montage("brainproducts-RNP-BA-128").ch_names
    places = dict(list(standard_positions(cap).items())[:CHANNELS])
    xyz = np.array(list(places.values()))
    centres = [places["C3"], *rng.choice(xyz, _SOURCES)]
    mixing = [np.exp(-np.sum((xyz - centre) ** 2, axis=1) / 0.05**2) for centre in centres]
    mixing += [rng.uniform(5, 20, CHANNELS), rng.uniform(-20_000, 20_000, CHANNELS)]
    sources = [
        8 * oscillator(samples, SFREQ, 10.5, 0.8, rng).real,
        *(12 * pink_noise(samples, SFREQ, 1.5, rng) for _ in range(_SOURCES)),
        np.sin(2 * np.pi * 50 * np.arange(samples) / SFREQ),
        np.ones(samples),
    ]
    with (folder / "large.eeg").open("wb") as file:
        for block in np.array_split(np.transpose(sources), SECONDS // 4):
            uv = block @ mixing + rng.normal(0, 3, (len(block), CHANNELS))
            uv.astype("<f4").tofile(file)
    header = folder / "large.vhdr"
    header.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=large.eeg\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={CHANNELS}\n"
        f"SamplingInterval={1_000_000 // SFREQ}\nMarkerFile=\n"
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
        + "".join(f"Ch{number}={name},,1,uV\n" for number, name in enumerate(places, 1))
    )
    if kind == "vhdr":
        return header
    mne.io.read_raw(header, verbose="error").save(folder / "large_raw.fif", verbose="error")
    return folder / "large_raw.fif"


def measure(words: list[str], folder: Path) -> tuple[float, float, float]:
    """Return the wall seconds, CPU seconds and peak resident GB of one run."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        command = [sys.executable, "-m", "kfgen", *words]
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        if status:
            log.seek(0)
            sys.exit(f"kfgen {' '.join(words)} failed:\n{log.read()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return wall_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--format", choices=("vhdr", "fif"), default="vhdr")
    parser.add_argument("--scratch", metavar="DIR", help="where to put the recording for the run")
    args, missed = parser.parse_args(), False
    with tempfile.TemporaryDirectory(dir=args.scratch) as name:
        folder = Path(name).resolve()
        # Written by another process, since a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(1) as pool:
            recording = pool.submit(write_recording, folder, args.format).result()
        print(
            f"{SECONDS} s of {CHANNELS} channels at {SFREQ} Hz as {args.format}; "
            f"{os.cpu_count()} {platform.machine()} cores\n\n"
            "| Command | Wall s | CPU s | Peak GB | Load | Budget |\n|---|---|---|---|---|---|"
        )
        for case, (options, most_s, most_gb) in CASES.items():
            wall_s, cpu_s, peak_gb = measure([*options.split(), str(recording)], folder)
            over = wall_s > most_s or peak_gb > most_gb
            missed |= over
            print(
                f"| {case} | {wall_s:.1f} | {cpu_s:.1f} | {peak_gb:.2f} | {os.getloadavg()[0]:.1f} "
                f"| {most_s} s, {most_gb} GB{': missed' * over} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
