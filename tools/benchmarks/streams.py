"""Time `kfgen run` from outside its process, in real time over the loopback. For Linux.

    python -m tools.benchmarks.streams edges [--seconds 60]
    python -m tools.benchmarks.streams soak [--seconds 600]

`edges` sends a 10 Hz sine, and holds each byte on a pty against the sine's trough. A bare relay
gets the same packets meanwhile. `soak` records 128 channels at 5 kHz. Both run in a network
namespace that has only the loopback.
"""

import argparse
import ctypes
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from ctypes import c_int64, c_void_p
from pathlib import Path
from typing import Any

import mne
import numpy as np
import psutil
from tools.mock_amplifier import LOOPBACK, SINE_HZ, free_port, run_confined, sine_uv

import kfgen
from kfgen.streams.lsl import function_address, pylsl
from kfgen.support import Array
from kfgen.tracker import build_native
from kfgen_codegen.sources import firmware_files
from kfgen_codegen.tables import TICKS_PER_S

assert sys.platform == "linux", "this needs a network namespace"

_CYCLE = TICKS_PER_S // SINE_HZ
_LOOP_S = 20
_CASES = (
    *("UDP", "UDP, every core busy", "LSL"),
    *("UDP, ordinary priority", "UDP, ordinary priority, every core busy"),
)


def _probe() -> ctypes.CDLL:
    source = Path(__file__).with_name("stream_probe.c")
    files = firmware_files("os") | {source.name: source.read_text()}
    probe = ctypes.CDLL(str(build_native(files, flags=["-pthread"])))
    probe.kf_os_now.restype = c_int64
    return probe


def _signal(channels: int, sfreq: int) -> tuple[Array, list[str]]:
    """The sine is on the first channel, and noise on the others."""
    uv = np.random.default_rng(0).normal(0, 3, (_LOOP_S * sfreq, channels)).astype(np.float32)
    uv[:, 0] = sine_uv(np.arange(len(uv)), sfreq)
    return uv, [f"E{n + 1}" for n in range(channels)]


def _fit(uv: Array, names: list[str], sfreq: int, folder: Path, weights: dict[str, float]) -> None:
    raw = mne.io.RawArray(uv.T * 1e-6, mne.create_info(names, sfreq, "eeg"), verbose="error")
    protocol = kfgen.Protocol(min_interval_s=0.15, max_pulses=10_000, amplitude_uv=10)
    tracker = kfgen.fit(raw, spatial=kfgen.Spatial(weights=weights), protocol=protocol)
    kfgen.generate(tracker, folder)


def _pty() -> tuple[int, int]:
    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave


def _udp(stack: ExitStack) -> socket.socket:
    return stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))


@contextmanager
def _rig(uv: Array, sfreq: int, lsl: bool, relayed: bool) -> Iterator[dict[str, Any]]:
    """Yields the options for `kfgen run`. Afterwards it holds each edge's latency in ms too."""
    probe, end, port = _probe(), c_int64(2**62), free_port()
    ptys, times = [_pty(), _pty()], np.zeros((2, 100_000), np.int64)
    rig: dict[str, Any] = {"trigger": f"serial:{os.ttyname(ptys[0][1])}"}
    with ExitStack() as stack:
        first, second, inlet = _udp(stack), _udp(stack), _udp(stack)
        inlet.bind((LOOPBACK, 0))
        first.connect((LOOPBACK, port))
        second.connect(inlet.getsockname())
        push, handle, rig["input"] = None, None, f"neurone:{LOOPBACK}:{port}"
        if lsl:
            outlet = pylsl().StreamOutlet(pylsl().StreamInfo("sine", "EEG", uv.shape[1], sfreq))
            push, handle = c_void_p(function_address("lsl_push_sample_f")), outlet.obj
            rig["input"] = "lsl:sine"
        threads, until = stack.enter_context(ThreadPoolExecutor(4)), ctypes.byref(end)
        stack.callback(setattr, end, "value", 0)
        start = probe.kf_os_now() + _CYCLE
        sockets = first.fileno(), second.fileno() if relayed else -1
        signal = c_void_p(uv.ctypes.data), *uv.shape, sfreq
        threads.submit(probe.amplify, *sockets, push, handle, *signal, c_int64(start), until)
        threads.submit(probe.relay, inlet.fileno(), ptys[1][1], 2 * sfreq // SINE_HZ, until)
        counts = [
            threads.submit(probe.watch, master, c_void_p(row.ctypes.data), len(row), until)
            for (master, _), row in zip(ptys, times, strict=True)
        ]
        yield rig
    # kfgen aims at the troughs. The relay answers at the peaks, so that the two never compete.
    own, bare = (row[: count.result()] for row, count in zip(times, counts, strict=True))
    meanwhile = (bare > own.min(initial=2**62)) & (bare < own.max(initial=0))
    for name, row, due in (("kfgen", own, 0.5), ("relay", bare[meanwhile], 0)):
        cycles = (row - start) / _CYCLE - due
        rig[name] = (cycles - np.rint(cycles)) * 1000 / SINE_HZ


def _run(
    folder: Path, rig: dict[str, Any], names: list[str], seconds: float, *more: str
) -> list[str]:
    return [
        *(sys.executable, "-m", "kfgen", "run", str(folder / "project"), "--arm", "--json"),
        *("--input", rig["input"], "--trigger", rig["trigger"], "--channels", *names),
        *("--units", "uV" if rig["input"].startswith("lsl") else "0.1uV"),
        *("--log", str(folder / f"{time.time_ns()}.tsv"), "--duration", str(seconds), *more),
    ]


def _row(name: str, latency_ms: Array) -> str:
    away = np.abs(latency_ms - np.median(latency_ms))
    return (
        f"{name}: {len(away)} edges, median {np.median(latency_ms):+.3f} ms, 95% within "
        f"{np.percentile(away, 95):.3f} ms of it, SD {latency_ms.std():.3f}, worst {away.max():.3f}"
    )


def edges(seconds: float, folder: Path) -> None:
    uv, names = _signal(32, 1000)
    _fit(uv, names, 1000, folder / "project", {names[0]: 1})
    for case in _CASES:
        # Without this capability, even root gets no real-time priority.
        limit = ["setpriv", "--bounding-set", "-sys_nice"] if "ordinary" in case else []
        with _rig(uv, 1000, "LSL" in case, relayed=True) as rig, ExitStack() as stack:
            for _ in range((os.cpu_count() or 1) * ("busy" in case)):
                spin = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: 0"]))
                stack.callback(spin.kill)
            command = [*limit, *_run(folder, rig, names, seconds)]
            done = subprocess.run(command, capture_output=True)
        if done.returncode:
            sys.exit(done.stderr.decode())
        print(f"\n{case}; load {os.getloadavg()[0]:.1f}", _row("kfgen", rig["kfgen"]), sep="\n")
        print(_row("relay", rig["relay"]), json.loads(done.stdout), sep="\n", flush=True)


def soak(seconds: float, folder: Path) -> None:
    uv, names = _signal(128, 5000)
    _fit(uv, names, 5000, folder / "project", dict.fromkeys(names, -1 / 127) | {names[0]: 1})
    recording, readings = folder / "soak_raw.fif", []
    with _rig(uv, 5000, lsl=False, relayed=False) as rig, (folder / "said").open("w") as said:
        command = _run(folder, rig, names, seconds, "--record", str(recording))
        with psutil.Popen(command, stdout=subprocess.PIPE, stderr=said) as process:
            while process.poll() is None:
                if recording.exists() and (rss := process.memory_info().rss):
                    readings.append((time.monotonic(), sum(process.cpu_times()[:2]), rss / 1e6))
                time.sleep(1)
            summary = process.stdout.read()
    if process.returncode:
        sys.exit((folder / "said").read_text())
    time_s, cpu_s, memory_mb = np.array(readings[:-2]).T
    print(f"{np.ptp(cpu_s) / np.ptp(time_s):.0%} of one core")
    print("MB, at each tenth:", *(f"{part[-1]:.1f}" for part in np.array_split(memory_mb, 10)))
    raw = mne.io.read_raw_fif(recording, verbose="error")
    gaps = np.isin(raw.annotations.description.tolist(), ["BAD_lost", "interpolated"]).sum()
    print(f"{raw.duration:.1f} s recorded, with {gaps} gaps", _row("kfgen", rig["kfgen"]), sep="\n")
    print(json.loads(summary))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=("edges", "soak"))
    parser.add_argument("--seconds", type=float, help="default: 60 a case, or 600 for the soak")
    args = parser.parse_args()
    seconds = args.seconds or {"edges": 60, "soak": 600}[args.job]
    run_confined("tools.benchmarks.streams")
    with tempfile.TemporaryDirectory(prefix="kfgen-") as folder:
        {"edges": edges, "soak": soak}[args.job](seconds, Path(folder))
    print("load averages:", *(f"{load:.1f}" for load in os.getloadavg()))


if __name__ == "__main__":
    main()
