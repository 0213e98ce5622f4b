"""kfgen simulate"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kfgen.cli.options.common import add_json, add_reading
from kfgen.cli.output import print_json, print_table
from kfgen.errors import InputError
from kfgen.support import check_not_inputs, replacing

if TYPE_CHECKING:
    from kfgen.simulation import Simulation

_TRACE = ("time", "phase", "amplitude", "trigger_time", "signal", "tacs", "gates")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("project", type=Path, metavar="DIR", help="the folder that `kfgen fit` wrote")
    add("recording", metavar="REC", help="the recording to replay")
    add("--trace", type=Path, metavar="F.npz", help=f"save {', '.join(_TRACE)}")
    add("--events", type=Path, metavar="F.tsv", help="save the pulses as a BIDS events table")
    add_json(parser)
    add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.reading import read_recording
    from kfgen.simulation import Summary, join_parts, simulate_in_parts, write_events
    from kfgen.tracker import Tracker

    tracker = Tracker.load(args.project)
    for path, ending in ((args.trace, ".npz"), (args.events, ".tsv")):
        # The ending is what keeps a slip of the hand from overwriting the recording.
        if path and path.suffix.lower() != ending:
            raise InputError(f"cannot write {path}. Give a name that ends in {ending}.")
    check_not_inputs((args.trace, args.events), [args.recording])
    raw = read_recording(args.recording, sfreq=args.sfreq, units=args.units)
    summary, parts = Summary(tracker, raw), []
    try:
        for part in simulate_in_parts(tracker, raw, args.project):
            summary.add(part)
            if args.trace:
                parts.append(part)
        if args.trace:
            _save_trace(args.trace, join_parts(parts))
    except MemoryError:
        cure = "Leave out --trace, which holds every sample" if args.trace else "Close a program"
        raise InputError(f"this computer ran out of memory. {cure}, and try again.") from None
    if args.events:
        write_events(args.events, summary.events)
    (print_json if args.json else print_outcome)(summary.result())
    return 0


def _save_trace(path: Path, result: "Simulation") -> None:
    import numpy as np

    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, format=1, **{name: getattr(result, name) for name in _TRACE})


def _score_cells(score: dict[str, Any]) -> list[str]:
    if "plv" not in score:
        return ["-"] * 4
    bias, spread = f"{score['bias_deg']:+.1f}°", f"{score['csd_deg']:.1f}°"
    return [bias, spread, f"{score['plv']:.2f}", f"{score['within_45']:.0%}"]


def print_outcome(summary: dict[str, Any]) -> None:
    timeouts = f", {summary['timed_out']} time-outs" if summary["timed_out"] else ""
    print(
        f"Simulated {summary['duration_s']:.1f} s: {summary['pulses']} pulses in "
        f"{summary['bursts']} bursts, {summary['shams']} sham markers{timeouts}."
    )
    if summary["interval_s"]["min"] is not None:
        print(
            "Intervals: {min:.2f} to {max:.2f} s, median {median:.2f} s.".format(
                **summary["interval_s"]
            )
        )
    rows = [["phase error", "trials", "not scored", "bias", "circular SD", "PLV", "within ±45°"]]
    rows.append(["every sample", "", "", *_score_cells(summary["tracking"])])
    if "tacs" in summary:
        rows.append(
            [f"tACS, on {summary['tacs']['on_s']:.0f} s", "", "", *_score_cells(summary["tacs"])]
        )
    else:
        for name, score in summary["conditions"].items():
            rows.append([name, score["trials"], score["unscored"], *_score_cells(score)])
            if second := score.get("second"):
                unscored = score["trials"] - second["count"]
                rows.append([f"{name}, second rhythm", "", unscored, *_score_cells(second)])
    print()
    print_table(rows)
    if unscored := summary["at_pulses"]["unscored"]:
        print(
            f"{unscored} of the {summary['at_pulses']['trials']} trials could not be scored. An "
            "artefact, a gap or an end of the recording hides the true phase there."
        )
    print()
    gates = [
        [name, f"{gate['closed_s']:.1f} s", gate["refused"]]
        for name, gate in summary["gates"].items()
        if gate["closed_s"]
    ]
    print_table([["gate", "closed", "crossings refused"], *gates])
