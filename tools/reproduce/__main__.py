"""Repeat the papers' experiments with kfgen, and write the page that sets them side by side."""

import argparse
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from joblib import Memory
from threadpoolctl import threadpool_limits
from tools.reproduce import gordon, harpull, known_source, mansouri

from kfgen.errors import KfgenError
from kfgen.fitting.design.problem import NOISE_FLOOR
from kfgen.support.files import write_text

_HERE = Path(__file__).resolve().parent
_DAMPINGS = (0.98, harpull.DAMPING, 0.995)


def measure(folder: Path, cache: Path | None) -> dict[str, Any]:
    """Run every experiment. Those on recordings come first, so that a missing file shows early."""
    memory = Memory(cache, verbose=0)

    def run(experiment: Callable[..., Any], *arguments: Any) -> Any:
        print(experiment.__module__, experiment.__name__, *arguments, file=sys.stderr)
        return memory.cache(experiment)(*arguments)

    ratios = [snr**2 for snr in harpull.SNRS]
    return {
        "theta": run(gordon.run, folder, gordon.THETA),
        "mu": run(gordon.run, folder, gordon.MU),
        "bands": {band: run(mansouri.by_band, folder, band) for band in mansouri.BANDS},
        "noise": run(mansouri.against_noise),
        "heads": run(known_source.run),
        "table": {ratio: run(harpull.run, ratio) for ratio in ratios},
        "limit": {ratio: run(harpull.limit_deg, ratio, harpull.DAMPING) for ratio in ratios},
        "limit_by_power": min(run(harpull.limit_deg, harpull.SNRS[-1], d) for d in _DAMPINGS),
        "floored": {
            ratio: run(harpull.limit_deg, ratio, harpull.DAMPING, NOISE_FLOOR) for ratio in ratios
        },
    }


def render(results: dict[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"fixed": _fixed, "mean_sem": _mean_sem}
    return environment.get_template("papers.md.j2").render(
        **results,
        np=np,
        harpull=harpull,
        mansouri=mansouri,
        gordon=gordon,
        known_source=known_source,
        noise_floor=NOISE_FLOOR,
    )


def _fixed(value: float, digits: int = 1) -> str:
    return f"{value:z.{digits}f}"


def _mean_sem(values: Any, digits: int = 1) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{_fixed(np.mean(values), digits)} ± {_fixed(error, digits)}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.reproduce", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="a folder with PhysioNet's EEG Motor Movement/Imagery files")
    add("--out", type=Path, default=_HERE.parents[1] / "docs/evidence/papers.md", help="the page")
    add("--cache", type=Path, help="keep results here; empty it after changing kfgen")
    args = parser.parse_args()
    # Many of these signals have no rhythm on purpose, and every fit would say so.
    logging.getLogger("kfgen").setLevel(logging.ERROR)
    try:
        with threadpool_limits(1):
            write_text(args.out, render(measure(args.data, args.cache)))
    except KfgenError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"wrote {args.out}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
