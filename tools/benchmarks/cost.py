"""Count instructions on an emulated Cortex-M7: python -m tools.benchmarks.cost

The upper bounds take some minutes. Exits with 1 where a budget is missed.
"""

import logging
import math
import sys

import mne
import numpy as np
from tools.markdown import print_markdown

import kfgen
from kfgen.bench.cost.measure import measure_cost
from kfgen.signals.synthetic import demo_recording


def _many_channels() -> kfgen.Tracker:
    noise = np.random.default_rng(0).normal(0, 1e-6, (128, 15_000))
    raw = mne.io.RawArray(
        demo_recording(30).get_data([0]) + noise, mne.create_info(128, 500, "eeg"), verbose="error"
    )
    pairs = [("0", "2"), ("0", "3"), ("1", "2"), ("1", "3")]
    return kfgen.fit(
        raw,
        spatial=kfgen.Spatial(weights=dict.fromkeys(raw.ch_names, 1 / 128)),
        protocol=kfgen.Protocol(blink_pairs=pairs, range_uv=200, stability_deg=45, burst=3),
        rate=5000,
        holdout=0,
    )


def main() -> int:
    logging.getLogger("kfgen").setLevel(logging.ERROR)
    raw = demo_recording(60)
    default = kfgen.fit(raw, target="teensy41")
    designs = {
        "5-channel Laplacian, 1 kHz, Cortex-M7": (default, 600),
        "the same, Cortex-M4": (kfgen.fit(raw, target="stm32f4"), None),
        "the same, `--model white`": (kfgen.fit(raw, target="teensy41", model="white"), None),
        "the same, `c55x` arithmetic on Cortex-M7": (
            kfgen.fit(raw, target="c55x", rate=1000),
            None,
        ),
        "128 channels, 5 kHz, every gate, Cortex-M7": (_many_channels(), 3000),
    }
    rows: list[list[object]] = [
        ["Whole step", "Mean", "Longest met", "Bound", "Budget", "Flash", "RAM", "Stack"]
    ]
    passed = True
    for title, (tracker, budget) in designs.items():
        cost = measure_cost(tracker, effort=math.inf if budget else 0)
        met, bound = cost.instructions_max, cost.instructions_bound
        if budget:
            passed &= met <= (bound or math.inf) <= budget and cost.flash_bytes <= 12 * 1024
        passed &= tracker is not default or cost.ram_bytes <= 2048
        counts = [round(cost.instructions_mean), met, bound or "", budget or ""]
        rows.append([title, *counts, cost.flash_bytes, cost.ram_bytes, cost.stack_bytes])
    print_markdown(rows)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
