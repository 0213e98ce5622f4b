"""The figures of docs/guides/bench.md: record the phantom, fit, and sweep on the virtual bench.

python -m tools.benchmarks.phantom
"""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from tools.markdown import print_markdown

from kfgen.bench.result import Result
from kfgen.bench.signals import Oscillator
from kfgen.bench.sweep import record_phantom, run_bench
from kfgen.fitting.pipeline import fit
from kfgen.fitting.streamed import Network, with_stream_settings

_OSCILLATOR: dict[str, Any] = {"signal": "oscillator", "freq_hz": 10, "amplitude_uv": 10}
_PAPER_SNR = 1.2
_SEEDS = range(3)
_NETWORKS = {"neurone": Network(stream_channels=("phantom",))}
_MODELS = ("white", "pink", "bank")


def _sweeps() -> Iterator[tuple[str, Result]]:
    raw = record_phantom(120)
    tracker, sweep = fit(raw), partial(run_bench, freq_hz=10)
    yield "sine", sweep(tracker)
    yield "`--device qemu` (emulated)", sweep(tracker, device="qemu")
    yield "`--inject-delay-ms 3`", sweep(tracker, inject_delay_ms=3)
    yield "fitted with `--lead-ms 0`", sweep(fit(raw, lead_ms=0))
    yield "`--inject-inversion`", sweep(tracker, inject_inversion=True)
    yield "`--blank-ms 20`", sweep(tracker, blank_ms=20)
    yield "`--blank-ms 20 --min-interval 3`", sweep(tracker, blank_ms=20, min_interval_s=3)
    line = {"arrival_jitter_ms": 3, "loss_percent": 1, "clock_error_percent": 0.01}
    for source in ("stream", "neurone"):
        streamed = with_stream_settings(fit(raw, source=source), 5, _NETWORKS.get(source))
        yield f"`--source {source}`, on a bad line", sweep(streamed, **line)
    for seed in _SEEDS:
        signal = _OSCILLATOR | {"seed": seed, "snr_db": 15}
        noisy = fit(record_phantom(600, **signal))
        yield f"oscillator, seed {seed}", run_bench(noisy, pulses=18_000, **signal)
    for percent in (0, 0.5, 2.5):
        name = f"the last tracker on a sine, `--clock-error-percent {percent:g}`"
        yield name, sweep(noisy, clock_error_percent=percent)


def _latency_rows() -> Iterator[Sequence[object]]:
    yield "Run", "Pulses", "Mean (ms)", "SD (ms)", "Bias (°)", "Circular SD (°)", "Verdict"
    for name, result in _sweeps():
        assert result.latency_ms
        times = f"{result.latency_ms.mean:+.3f}", f"{result.latency_ms.sd:.3f}"
        phases = f"{result.bias_deg:+.2f}", f"{result.csd_deg:.2f}"
        yield name, result.pulses, *times, *phases, "passes" if result.passed else "fails"


def _by_variance(bandwidth_hz: float) -> dict[str, float]:
    def excess(snr_db: float) -> float:
        return math.log(_PAPER_SNR * Oscillator(10, bandwidth_hz, snr_db).noise_variance)

    return {"snr_db": brentq(excess, 1, 60), "bandwidth_hz": bandwidth_hz}


def _paper_rows() -> Iterator[Sequence[object]]:
    """The paper gives its SNR without a unit, so each reading of it gets its rows."""
    readings = {
        # So much noise needs more of the DAC's range.
        "peak over background, in dB": {"snr_db": _PAPER_SNR, "amplitude_uv": 1.5},
        "log10 of that ratio": {"snr_db": 10 * _PAPER_SNR},
        "variance ratio": _by_variance(0.8),
        "variance ratio, peak 0.4 Hz wide": _by_variance(0.4),
    }
    yield "SNR 1.2 read as", "`--snr-db`", "`--objective`", *_MODELS
    for reading, options in readings.items():
        signals = [_OSCILLATOR | options | {"seed": seed} for seed in _SEEDS]
        takes = [record_phantom(120, **signal) for signal in signals]
        for objective in ("reference", "likelihood"):
            cells = []
            for model in _MODELS:
                results = [
                    run_bench(fit(raw, model=model, objective=objective), **signal)
                    for raw, signal in zip(takes, signals, strict=True)
                ]
                scores = np.array([(result.bias_deg, result.csd_deg) for result in results])
                cells.append("{:+.1f}° / {:.1f}°".format(*scores.mean(axis=0)))
            yield reading, f"{options['snr_db']:.1f}", objective, *cells


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print_markdown(list(_latency_rows()))
    print_markdown(list(_paper_rows()))
