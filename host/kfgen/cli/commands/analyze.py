"""kfgen analyze: verify phases and relate them to responses after an experiment."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.options.common import add_figure, add_json, add_reading, add_sync
from kfgen.cli.options.signal import add_signal, spatial_from
from kfgen.cli.output import print_json, print_table, printable
from kfgen.errors import InputError
from kfgen.support import check_not_inputs

if TYPE_CHECKING:
    from mne.io import BaseRaw

    from kfgen.analysis import Analysis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="the table of pulses")
    parser.add_argument(
        "recording", nargs="?", metavar="REC", help="the EEG or EMG of the same run"
    )
    parser.add_argument(
        "--resumed",
        nargs="+",
        action="append",
        default=[],
        metavar=("LOG", "REC"),
        help="a later log of the same session, and its recording if it has its own; repeat it "
        "for each run, in order",
    )
    add_figure(parser)
    add_json(parser)
    parser.add_argument(
        "--trials", type=Path, metavar="FILE", help="write a row for each trial, as .csv or .tsv"
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE", help="write the session's report, as HTML"
    )

    add = parser.add_argument_group("verifying the phase in REC").add_argument
    add("--project", type=Path, metavar="DIR", help="use this project's spatial filter and band")
    add("--unstimulated", action="store_true", help="no stimulus was given: verify every pulse")
    add_sync(parser)

    add = parser.add_argument_group("motor evoked potentials (MEPs) in REC").add_argument
    add("--emg", nargs="+", action="extend", metavar="NAME", help="measure MEPs in these channels")
    add(
        "--mep-window-ms",
        type=float,
        nargs=2,
        metavar=("FROM", "TO"),
        help="where the MEP is sought after the test pulse (default: 10 70)",
    )
    add(
        "--max-background-uv",
        type=float,
        metavar="UV",
        help="reject a trial whose EMG had a higher RMS in the 100 ms before it (default: 20)",
    )

    add = parser.add_argument_group("responses").add_argument
    add("--responses", type=Path, metavar="FILE", help="a table with a row a trial, such as MEPs")
    add("--column", action="append", metavar="NAME", help="analyse this column (default: all)")
    add(
        "--quantile",
        type=float,
        default=0.0,
        metavar="Q",
        help="keep pulses above this quantile of the rhythm's amplitude, such as 0.45",
    )
    add("--linear", action="store_true", help="regress the responses, not their logarithms")
    add("--positions", type=Path, metavar="FILE", help="coil x, y and z, if not in --responses")
    add(
        "--map-threshold",
        type=float,
        metavar="VALUE",
        help="a map's edge, in the response's unit (default: 50 µV, else 10%% of the peak)",
    )
    _add_tms_eeg(parser)
    add_signal(parser)
    add_reading(parser)
    # Left unset, so that the project's own apply.
    parser.set_defaults(band=None, reference=None)


def _add_tms_eeg(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the EEG's response (TMS-EEG)").add_argument
    add(
        "--tms-eeg",
        nargs="?",
        const=True,
        default=False,
        metavar="EPOCHS",
        help="analyse evoked potentials, induced power and coupling in REC, or in cleaned epochs",
    )
    add(
        "--cut-ms",
        type=float,
        nargs=2,
        action="append",
        metavar=("FROM", "TO"),
        help="interpolate this stretch round each pulse, such as the recharge; it can be "
        "repeated. Unless one covers the pulse itself, -2 18 is added",
    )
    add(
        "--contrast",
        nargs=2,
        action="append",
        metavar=("A", "B"),
        help="test these two conditions against each other (default: the session's two)",
    )
    add("--before", type=Path, metavar="EPOCHS", help="test for a change from this earlier run")
    add("--save-epochs", type=Path, metavar="FILE", help="write the epochs, as NAME-epo.fif")


def run(args: argparse.Namespace) -> int:
    from kfgen.analysis import analyze, save_epochs
    from kfgen.reading import read_recording
    from kfgen.spatial import Spatial
    from kfgen.tracker import Tracker

    def read(file: str | None = None) -> "BaseRaw | None":
        return read_recording(file, sfreq=args.sfreq, units=args.units) if file else None

    _check_files(args)
    spatial = spatial_from(args)
    analysis = analyze(
        args.log,
        read(args.recording),
        tracker=args.project and Tracker.load(args.project),
        spatial=None if spatial == Spatial() else spatial,
        band=args.band and tuple(args.band),
        reference=args.reference,
        sync=args.sync,
        delay_ms=args.delay_ms,
        unstimulated=args.unstimulated,
        responses=args.responses,
        columns=args.column,
        positions=args.positions,
        quantile=args.quantile,
        linear=args.linear,
        map_threshold=args.map_threshold,
        seed=args.seed,
        emg=args.emg or (),
        mep_window_ms=args.mep_window_ms,
        max_background_uv=args.max_background_uv,
        tms_eeg=args.tms_eeg,
        cut_ms=args.cut_ms,
        contrasts=args.contrast or (),
        before=args.before,
        resumed=[(log, read(*recording)) for log, *recording in args.resumed],
    )
    if args.json:
        print_json(analysis.document())
    else:
        _print(analysis)
    if args.trials:
        analysis.save_trials(args.trials)
    if args.figure:
        analysis.save_figure(args.figure)
    if args.report:
        analysis.save_report(args.report)
    if args.save_epochs and analysis.tms_eeg:
        save_epochs(analysis.tms_eeg.epochs, args.save_epochs)
    return 0


def _check_files(args: argparse.Namespace) -> None:
    if args.save_epochs and not args.tms_eeg:
        raise InputError("--save-epochs needs --tms-eeg.")
    if any(len(files) > 2 for files in args.resumed):
        raise InputError("--resumed takes one log and its recording. Repeat it for each run.")
    inputs = [args.log, args.recording, args.responses, args.positions, args.tms_eeg, args.before]
    inputs += [file for files in args.resumed for file in files]
    check_not_inputs((args.trials, args.figure, args.report, args.save_epochs), inputs)


def _print(analysis: "Analysis") -> None:
    from kfgen.analysis import describe

    for number, section in enumerate(describe(analysis)):
        print(printable("\n" * bool(number) + "\n".join([section.title, *section.lines])))
        print_table(section.table)
