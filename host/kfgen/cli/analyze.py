"""kfgen analyze: verify phases and relate them to responses after an experiment."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.options import add_figure, add_json, add_reading
from kfgen.cli.output import print_json, print_table, printable
from kfgen.cli.signal_options import add_signal, spatial_from

if TYPE_CHECKING:
    from kfgen.analysis import Analysis, Response, Verification


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="the table of pulses")
    parser.add_argument("recording", nargs="?", metavar="REC", help="the EEG of the same run")
    add_figure(parser)
    add_json(parser)

    add = parser.add_argument_group("verifying the phase in REC").add_argument
    add("--project", type=Path, metavar="DIR", help="use this project's spatial filter and band")
    add("--unstimulated", action="store_true", help="no stimulus was given: verify every pulse")
    add("--sync", metavar="LABEL", help="align clocks on this annotation or trigger channel")
    add(
        "--delay-ms",
        type=float,
        default=0.0,
        metavar="MS",
        help="with --sync: from a marker to the stimulus (default: 0)",
    )

    add = parser.add_argument_group("responses").add_argument
    add("--responses", type=Path, metavar="FILE", help="a table with a row a pulse, such as MEPs")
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
    add_signal(parser)
    add_reading(parser)
    # Left unset, so that the project's own apply.
    parser.set_defaults(band=None, reference=None)


def run(args: argparse.Namespace) -> int:
    from kfgen.analysis import analyze
    from kfgen.reading import read_recording
    from kfgen.spatial import Spatial
    from kfgen.tracker import Tracker

    spatial, recording = spatial_from(args), args.recording
    analysis = analyze(
        args.log,
        read_recording(recording, sfreq=args.sfreq, units=args.units) if recording else None,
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
    )
    if args.json:
        print_json(analysis.document())
    else:
        _print(analysis)
    if args.figure:
        from kfgen.analysis import save_figure

        save_figure(analysis, args.figure)
    return 0


def _print(analysis: "Analysis") -> None:
    print(f"{analysis.pulses} pulses and {analysis.shams} sham markers")
    if clock := analysis.clock:
        print(
            f"Clocks aligned on {clock.matched} markers: offset {clock.offset_s:.4f} s, drift "
            f"{clock.drift_ppm:+.0f} ppm, residual {clock.residual_ms:.2f} ms"
        )
    if analysis.least_amplitude_uv is not None:
        print(f"Responses count where the rhythm reached {analysis.least_amplitude_uv:.3g} µV")
    if analysis.verification:
        _print_verification(analysis.verification)
    for name, response in analysis.responses.items():
        print(printable(f"\n{name}, {response.pulses} pulses"))
        _print_response(response)


def _print_verification(result: "Verification") -> None:
    print(f"\nTrue phase minus target (Rayleigh p = {result.p:.2g}; {result.left_out} left out)")
    rows = [
        [
            name,
            s.count,
            f"{s.bias_deg:+.1f}",
            f"{s.csd_deg:.1f}",
            f"{s.plv:.2f}",
            f"{s.within_45:.0%}",
        ]
        for name, s in [*result.conditions.items(), ("all", result.overall)]
    ]
    print_table([["condition", "markers", "bias °", "circular SD °", "PLV", "within ±45°"], *rows])


def _print_response(response: "Response") -> None:
    fit, shared = response.regression, response.information
    if fit and shared:
        if fit.preferred_deg is None:
            shape = f"at least {fit.depth:.2f}; two phases cannot place the preferred one"
        else:
            shape = f"{fit.depth:.2f}, preferred phase {fit.preferred_deg:.0f}°"
        print(f"Depth {shape} (r = {fit.r:.2f}, p = {fit.p:.2g})")
        print(
            f"Normalised mutual information {shared.nmi:.3f} "
            f"({shared.chance:.3f} by chance, p = {shared.p:.2g})"
        )
    header = ["condition", "pulses", "median"]
    header += ["area cm²", "volume", "centre of gravity, mm"] * bool(response.maps)
    rows = []
    for name, condition in response.conditions.items():
        row = [name, str(condition.pulses), f"{condition.median:.4g}"]
        if drawn := response.maps.get(name):
            centre = ", ".join(f"{mm:.1f}" for mm in drawn.centre_of_gravity_mm or ()) or "-"
            area = f"{drawn.area_cm2:.2f}" + ("" if drawn.closed else " or more")
            row += [area, f"{drawn.volume:.4g}", centre]
        rows.append(row + ["-"] * (len(header) - len(row)))
    print_table([header, *rows])
    if first := next(iter(response.maps.values()), None):
        print(f"Areas are where the response reaches {first.threshold:.3g}")
