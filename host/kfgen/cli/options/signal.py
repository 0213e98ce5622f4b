"""The options that say which signal to track, shared by `fit` and `compare`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kfgen.spatial import Spatial


def add_signal(parser: argparse.ArgumentParser) -> None:
    """Add the spatial filter's options, and --band, --mains, --reference and --seed."""
    _add_filter(parser)
    _add_learning(parser)
    add = parser.add_argument_group("rhythm").add_argument
    add(
        "--band",
        nargs=2,
        type=float,
        default=(8.0, 13.0),
        metavar=("LO", "HI"),
        help="the rhythm's band in Hz (default: 8 13)",
    )
    add("--mains", type=int, choices=(50, 60), help="mains frequency in Hz (default: detected)")
    add(
        "--reference",
        choices=("fir", "zrenner"),
        default="fir",
        help="the true phase: one zero-phase FIR (default), or the 15 filters of Zrenner 2020",
    )
    add("--seed", type=_seed, default=0, metavar="N", help="seed of every search (default: 0)")


def spatial_from(args: argparse.Namespace) -> "Spatial":
    from kfgen.spatial import Spatial

    return Spatial(
        channel=args.channel,
        average_reference=args.average_reference,
        laplacian=args.laplacian,
        weights=args.weights,
        method=args.spatial,
        near=args.near,
        component=args.component,
        movement=args.movement,
        forward=args.forward,
        position_mm=args.position_mm and tuple(args.position_mm),
        radius_mm=args.radius_mm,
        invert=args.invert,
    )


def _seed(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**32 - 1}")
    return int(text)


def _add_filter(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "spatial filter",
        "By default: the only channel, else a C3 Laplacian, else the strongest rhythm.",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--channel", metavar="NAME", help="one electrode")
    add("--laplacian", metavar="NAME", help="a Hjorth Laplacian round this electrode")
    add(
        "--weights",
        type=Path,
        action="append",
        metavar="FILE",
        help="a table of channel names and weights; repeat it to average several filters",
    )
    add("--spatial", choices=("ssd", "ica", "lcmv"), help="learn a filter from the recording")
    group.add_argument(
        "--average-reference", action="store_true", help="subtract the mean from --channel"
    )
    group.add_argument("--invert", action="store_true", help="swap peak and trough")


def _add_learning(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("with --spatial").add_argument
    add("--near", metavar="NAME", help="the electrode above the source (default for lcmv: C3)")
    add("--component", type=int, metavar="N", help="ssd, ica: take component N of the list shown")
    add(
        "--movement",
        nargs="*",
        metavar="LABEL",
        help="ica: the annotations that mark movement; with no label, rank by SNR alone",
    )
    add("--forward", type=Path, metavar="FILE", help="lcmv: an MNE forward solution (-fwd.fif)")
    add(
        "--position-mm",
        nargs=3,
        type=float,
        metavar=("X", "Y", "Z"),
        help="lcmv: the source, in head coordinates",
    )
    add("--radius-mm", type=float, metavar="MM", help="lcmv: the region's radius (default: 5)")
