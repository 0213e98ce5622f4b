"""Check `analyze --tms-eeg` on real resting EEG, with a real TMS artefact added at each pulse.

    python -m tools.benchmarks.tms_eeg DATA recovery
    python -m tools.benchmarks.tms_eeg DATA null [RUNS]
    python -m tools.benchmarks.tms_eeg DATA large FOLDER

Trials sit on true peaks and troughs of the alpha rhythm at O1, and a third of them are shams.
"""

import subprocess
import sys
import time
from pathlib import Path

import mne
import numpy as np
from scipy.signal import hilbert, resample_poly

import kfgen
from kfgen.analysis.tms_eeg import clusters
from kfgen.simulation import Event, write_events
from kfgen.support import Array

SITES = ["Fz", "F3", "F4", "Cz"]
CONTRAST = "peak minus trough"


def planted_response(since_s: Array, rng: np.random.Generator) -> Array:
    """-10 µV at 100 ms; then 15 µV of theta at a random phase, whose peaks carry 4 µV of gamma."""
    evoked = -10 * np.exp(-0.5 * ((since_s - 0.1) / 0.02) ** 2)
    envelope = np.sin(np.pi * np.clip((since_s - 0.15) / 0.85, 0, 1)) ** 0.5
    theta = np.cos(2 * np.pi * (5.5 * since_s + rng.random()))
    gamma = 2 * (1 + theta) * np.cos(2 * np.pi * (75 * since_s + rng.random()))
    return evoked + envelope * (15 * theta + gamma)


def real_artefact(data: Path) -> tuple[list[str], Array]:
    """Return 400 ms from the first pulse at 5 kHz, with its recharge blip and a fading offset."""
    file = np.load(data / "tms" / "two_pulses.npz")
    uv, at = file["uv"][:64], file["pulses"][0]
    uv = uv[:, at : at + 2000] - uv[:, at - 100 : at - 10].mean(axis=1, keepdims=True)
    return list(map(str, file["names"][:64])), uv * np.linspace(4, 0, 2000).clip(0, 1)


def trial(at: int, sfreq: float, target_deg: float, sham: bool) -> Event:
    name = "sham_" * sham + ("trough" if target_deg else "peak")
    return Event(
        onset=at / sfreq,
        duration=0.001 * (not sham),
        trial_type=name,
        sample=at,
        sham=sham,
        target_deg=target_deg,
    )


def session(
    data: Path, files: list[Path], seed: int, planted: bool
) -> tuple[list[Event], mne.io.BaseRaw]:
    """Join these recordings of rest, each of which has room for about 66 trials."""
    rng = np.random.default_rng(seed)
    parts = [mne.io.read_raw(file, preload=True, verbose="error") for file in files]
    raw = mne.concatenate_raws([part.crop(0, part.duration - 3) for part in parts], verbose="error")
    raw.rename_channels(lambda name: name.removeprefix("EEG "))
    raw.rename_channels({"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"})
    names, artefact = real_artefact(data)
    raw.pick([name for name in raw.ch_names if name in names])
    # The recording is at 500 Hz. Taking every tenth sample keeps the artefact from ringing early.
    artefact = artefact[[names.index(name) for name in raw.ch_names], ::10]
    uv, sfreq = raw.get_data(units="uV"), raw.info["sfreq"]
    alpha = mne.filter.filter_data(uv[raw.ch_names.index("O1")], sfreq, 8, 13, verbose="error")
    phase, log = hilbert(alpha), list[Event]()
    starts = np.arange(1.5 + rng.random(), raw.duration - 5, 2.6) * sfreq
    kinds = [(0, False), (180, False)] * 2 + [(0, True), (180, True)]
    order = np.concatenate([rng.permutation(6) for _ in range(len(starts) // 6)])
    for start, kind in zip(starts.astype(int), order, strict=False):
        target_deg, sham = kinds[kind]
        away = np.angle(phase[start : start + 60] * np.exp(-1j * np.radians(target_deg)))
        at = int(start + np.argmin(np.abs(away)))
        log.append(trial(at, sfreq, target_deg, sham))
        if not sham:
            uv[:, at : at + artefact.shape[1]] += rng.normal(1, 0.05) * artefact
        if planted and log[-1].trial_type == "peak":
            rows = [raw.ch_names.index(name) for name in SITES]
            uv[rows, at : at + 500] += planted_response(np.arange(500) / sfreq, rng)
    return log, mne.io.RawArray(uv * 1e-6, raw.info, verbose="error")


def run_tests(log: list[Event], raw: mne.io.BaseRaw) -> dict[str, clusters.ClusterTest]:
    result = kfgen.analyze(log, tms_eeg=kfgen.cut_epochs(log, raw)).tms_eeg
    assert result
    return result.tests[CONTRAST]


def people(data: Path) -> list[Path]:
    return sorted((data / "eegmat").glob("*_1.edf"))


def recovery(data: Path) -> None:
    """A response counts as found if a cluster of its band and sign is led by a planted site."""
    kinds = {"evoked": ("", -1), "induced": ("theta", 1), "coupling": ("high gamma", 1)}
    everyone = people(data)
    for seed, files in enumerate([everyone] * 5 + [[file] for file in everyone]):
        log, raw = session(data, files, seed, planted=True)
        tests = run_tests(log, raw)
        found = [
            name
            for name, (band, sign) in kinds.items()
            if any(
                c.band == band and c.difference * sign > 0 and c.channels[0] in SITES
                for c in tests[name].clusters
            )
        ]
        rows = [raw.ch_names.index(name) for name in SITES]
        size_uv = tests["evoked"].difference[0, 7:9][:, rows].mean()
        print(f"{len(log)} trials: {found}, {size_uv:.1f} µV of -9.6 at 90-110 ms", flush=True)


def null(data: Path, runs: int) -> None:
    """Plant nothing. Every fifth run is also tested without its shams."""
    clusters.PERMUTATIONS, everyone = 100, people(data)
    p, unmatched = [], []
    for seed in range(runs):
        log, raw = session(data, [everyone[seed % len(everyone)]], seed, planted=False)
        p.append([test.p for test in run_tests(log, raw).values()])
        if seed % 5 == 0:
            unmatched.append(run_tests([row for row in log if not row.sham], raw)["evoked"].p)
        if len(p) % 20 == 0:
            print(
                f"Of {len(p)} runs, evoked, induced and coupling reach p = 0.05 in "
                f"{np.sum(np.less_equal(p, 0.05), axis=0)}. Without shams, evoked does in "
                f"{np.sum(np.less_equal(unmatched, 0.05))} of {len(unmatched)}.",
                flush=True,
            )


def large(data: Path, folder: Path) -> None:
    """400 trials, 2.6 s apart, of 64 channels of noise at 5 kHz: a BrainVision file of 0.7 GB."""
    import resource

    (names, artefact), rng, log = real_artefact(data), np.random.default_rng(0), []
    folder.mkdir(parents=True, exist_ok=True)
    noise = resample_poly(rng.normal(0, 15, (20_000, 64)), 10, 1).astype(np.float32)
    with (folder / "large.eeg").open("wb") as file:
        for index in range(400):
            start = rng.integers(len(noise) - 13_000)
            uv = noise[start : start + 13_000].copy()
            log.append(trial(index * 13_000 + 5200, 5000, 180 * (index % 2), index % 6 > 3))
            uv[5200:7200] += artefact.T * (not log[-1].sham)
            (uv / 0.25).astype("<i2").tofile(file)
    header = [
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=large.eeg",
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=64\nSamplingInterval=200",
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]",
        *(f"Ch{number}={name},,0.25,uV" for number, name in enumerate(names, 1)),
    ]
    (folder / "large.vhdr").write_text("\n".join(header) + "\n")
    write_events(folder / "large.tsv", log)
    words = "analyze large.tsv large.vhdr --laplacian C3 --tms-eeg --report large.html"
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "kfgen", *words.split()], cwd=folder, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    wall_s, cpu_s = time.perf_counter() - started, used.ru_utime + used.ru_stime
    print(f"{wall_s:.0f} s, with {cpu_s:.0f} s of CPU; {used.ru_maxrss * 1024 / 1e9:.2f} GB")


if __name__ == "__main__":
    match sys.argv[1:]:
        case [data, "recovery"]:
            recovery(Path(data))
        case [data, "null", *runs]:
            null(Path(data), int(runs[0]) if runs else 200)
        case [data, "large", folder]:
            large(Path(data), Path(folder))
        case _:
            sys.exit(__doc__)
