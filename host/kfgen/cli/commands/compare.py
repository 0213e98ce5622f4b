"""kfgen compare: score kfgen's models and the rival methods on held-out data."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.options.common import add_figure, add_json, add_reading
from kfgen.cli.options.signal import add_signal, spatial_from
from kfgen.cli.output import print_json, print_table, printable

if TYPE_CHECKING:
    from kfgen.comparison import Accuracy, Cohort


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", type=Path, metavar="REC", help="one recording, or a cohort")
    add(
        "--methods",
        nargs="+",
        metavar="NAME",
        help="some of bank, pink, white, phastimate, phastimate-2018, phastimate-theta, fft, ar, "
        "echt, peap, sspe, etp and limit (default: all)",
    )
    add(
        "--objective",
        choices=("reference", "likelihood"),
        default="reference",
        help="what kfgen's models are fitted to (default: reference)",
    )
    add(
        "--holdout",
        type=float,
        default=0.5,
        metavar="SHARE",
        help="the last share of each recording, kept for scoring (default: 0.5)",
    )
    add(
        "--jobs",
        type=_jobs,
        default=-1,
        metavar="N",
        help="how many recordings to score at once (default: one for each core)",
    )
    add_figure(parser)
    add_json(parser)
    add_signal(parser)
    add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.comparison import METHODS, compare_files

    settings = {
        "band": tuple(args.band),
        "objective": args.objective,
        "reference": args.reference,
        "mains": args.mains,
        "seed": args.seed,
        "holdout": args.holdout,
    }
    cohort = compare_files(
        args.recordings,
        {"sfreq": args.sfreq, "units": args.units},
        {**settings, "spatial": spatial_from(args), "methods": args.methods or METHODS},
        args.jobs,
    )
    if args.json:
        print_json({**cohort.document(), "settings": settings})
    else:
        _print_rhythms(cohort)
        _print_scores(cohort, args.reference)
    if args.figure:
        from kfgen.comparison import save_figure

        save_figure(cohort, args.figure)
    return 1 if cohort.failed else 0


def _jobs(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _print_rhythms(cohort: "Cohort") -> None:
    import numpy as np

    for path, result in cohort.recordings.items():
        rhythm, stable = result.rhythm, "no stretch between phase slips"
        if len(rhythm.stable_s):
            low, median, high = 1000 * np.quantile(rhythm.stable_s, [0.25, 0.5, 0.75])
            stable = f"{median:.0f} ms between phase slips (quartiles {low:.0f}-{high:.0f})"
        print(printable(f"{path}: {result.spatial_filter.description}"))
        print(f"  peak {rhythm.peak_hz:.3g} Hz, {rhythm.peak_snr_db:.1f} dB by IRASA; {stable}")
    for path, reason in cohort.failed.items():
        print(printable(f"{path}: left out: {reason}"))


def _print_scores(cohort: "Cohort", reference: str) -> None:
    count = len(cohort.recordings)
    scope = f", mean of {count} recordings" if count > 1 else ""
    header = ["method", "bias °", "circular SD °", "PLV", "within ±45°"]
    scores = cohort.methods.items()
    print(f"\nHeld-out error against the {reference} reference{scope}, simulated [95% interval]")
    print_table([[*header, "settings"], *([n, *_cells(s), s.settings] for n, s in scores)])
    print("\nWhere the amplitude is above its median")
    print_table([header, *([name, *_cells(score.high_amplitude)] for name, score in scores)])


def _cells(accuracy: "Accuracy") -> list[str]:
    forms = {"bias_deg": "+.1f", "csd_deg": ".1f", "plv": ".2f", "within_45": ".0%"}
    return [
        "{1:{0}} [{2:{0}}, {3:{0}}]".format(
            form, getattr(accuracy, name), *accuracy.interval_95[name]
        )
        for name, form in forms.items()
    ]
