"""kfgen fit"""

import argparse

from kfgen.cli.options.common import add_json, add_out, add_reading
from kfgen.cli.options.hardware import add_hardware, hardware_from
from kfgen.cli.options.help_order import list_first
from kfgen.cli.options.packets import add_streamed, with_streamed
from kfgen.cli.options.protocol import add_protocol, protocol_from
from kfgen.cli.options.signal import add_signal, spatial_from
from kfgen.tracker import Protocol
from kfgen_codegen.targets import SOURCES, TARGETS

_RHYTHMS = ("mu", "alpha", "theta", "beta", "spindle", "slow")
_FIRST = (
    *("--rhythm", "--band", "--laplacian", "--phase", "--min-interval", "--max-pulses"),
    *("--protocol", "--target", "--lead-ms", "--out"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s REC [options]"
    parser.add_argument("recording", metavar="REC", help="a few minutes of raw, resting EEG")
    parser.add_argument(
        "--rhythm",
        choices=_RHYTHMS,
        help="centre the band on this person's peak of that rhythm, and track it at its usual "
        "site; --band and the spatial filter's options override either",
    )
    add_out(parser)
    add_json(parser)
    add = parser.add_argument_group("device").add_argument
    add(
        "--target",
        choices=TARGETS,
        help="the board or library to write for (default: the board that made REC, else portable)",
    )
    add("--source", choices=SOURCES, help="where a board gets its samples (default: ads1299)")
    add(
        "--rate",
        type=float,
        metavar="HZ",
        help="the tracker's sample rate (default: the converter's, or the recording's)",
    )
    add(
        "--lead-ms",
        type=float,
        metavar="MS",
        help="the whole delay to cancel, converter and stimulator (default: the converter's)",
    )
    add = parser.add_argument_group("C library").add_argument
    add("--name", metavar="PREFIX", help="put PREFIX_ before every C name, to link two trackers")
    add(
        "--uv-per-count",
        type=float,
        metavar="UV",
        help="one step of your own converter, in µV; also for --source neurone (default: 0.1)",
    )
    add_hardware(parser, "A recording that a board made brings that board's settings.")
    add_streamed(parser)
    add_signal(parser)
    add = parser.add_argument_group("model").add_argument
    add(
        "--model",
        choices=("bank", "pink", "white"),
        default="bank",
        help="the model of the signal (default: bank)",
    )
    add(
        "--objective",
        choices=("reference", "likelihood"),
        default="reference",
        help="follow a zero-phase band-pass (default), or the model's own oscillator",
    )
    add_reading(parser)
    add_protocol(parser)
    parser.set_defaults(band=None)
    list_first(parser, "the options that most people need", _FIRST)


def run(args: argparse.Namespace) -> int:
    from kfgen.cli.project import write_project
    from kfgen.fitting import fit
    from kfgen.project import earlier_protocol, with_kept_limits
    from kfgen.reading import read_recording

    protocol, spatial = protocol_from(args, Protocol()), spatial_from(args)
    # Writing the project would do this too, but a conflict should not wait for the fit.
    if earlier := earlier_protocol(args.out):
        protocol = with_kept_limits(protocol, earlier, args.out)
    tracker = fit(
        read_recording(args.recording, sfreq=args.sfreq, units=args.units),
        spatial=spatial,
        band=args.band,
        rhythm=args.rhythm,
        model=args.model,
        objective=args.objective,
        reference=args.reference,
        mains=args.mains,
        target=args.target,
        source=args.source,
        rate=args.rate,
        lead_ms=args.lead_ms,
        protocol=protocol,
        seed=args.seed,
        name=args.name,
        uv_per_count=args.uv_per_count,
        **hardware_from(args),
    )
    write_project(with_streamed(tracker, args), args.out, None, args.json)
    return 0
