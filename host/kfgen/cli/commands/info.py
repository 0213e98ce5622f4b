"""kfgen info: show what kfgen understands of a recording."""

import argparse
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from kfgen.cli.options.common import add_json, add_reading
from kfgen.cli.output import command_line, print_json, print_table, printable
from kfgen.errors import InputError

if TYPE_CHECKING:
    from mne.io import BaseRaw

    from kfgen.reading import Overview, Sighting
    from kfgen.signals import SpatialFilter

_DEFAULT_BAND = (8.0, 13.0)
_ALPHA_BONUS_DB = 3.0
_LISTED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="REC", help="a recording in any common format")
    add_json(parser)
    add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.reading import check_limits, find_rhythms, overview_of, read_recording

    raw = read_recording(args.recording, sfreq=args.sfreq, units=args.units)
    overview, rhythms = overview_of(raw), []
    advice: dict[str, Any] = {"problem": None, "suggestion": None}
    try:
        check_limits(raw)
        candidates = _candidates(raw, overview)
        rhythms = find_rhythms(raw, candidates)
        choice = max(rhythms, key=_appeal, default=None)
        _try_out(raw, choice.spatial if choice else candidates[0], choice)
        advice["suggestion"] = _command(args, choice)
    except InputError as error:
        advice["problem"] = str(error)
    if args.json:
        print_json({**asdict(overview), "rhythms": list(map(_describe, rhythms)), **advice})
    else:
        _print_overview(overview)
        _print_advice(rhythms, **advice)
    return 0


def _candidates(raw: "BaseRaw", overview: "Overview") -> list["SpatialFilter"]:
    """A C3 Laplacian where there is one, and each usable channel."""
    from kfgen.signals import SpatialFilter
    from kfgen.spatial import laplacian_filter

    if not overview.usable:
        raise InputError("no channel is usable. Check the electrodes and record again.")
    single = [SpatialFilter("channel", (name,), (1.0,), name) for name in overview.usable]
    if len(single) > 4:
        with suppress(InputError):
            return [laplacian_filter(raw, "C3", len(single)), *single]
    return single


def _appeal(rhythm: "Sighting") -> tuple[bool, float]:
    """Most users are after mu, even where occipital alpha is stronger, and next after alpha."""
    alpha = rhythm.name == "alpha"
    return alpha and rhythm.spatial.kind == "laplacian", rhythm.snr_db + _ALPHA_BONUS_DB * alpha


def _try_out(raw: "BaseRaw", spatial: "SpatialFilter", choice: "Sighting | None") -> None:
    """Run the checks with which a fit starts."""
    from kfgen.fitting import check_length
    from kfgen.reading import extract_signal, warn_if_filtered, warn_if_rereferenced

    band, signal = choice.band_hz if choice else _DEFAULT_BAND, extract_signal(raw, spatial)
    check_length(signal, band)
    warn_if_filtered(raw, signal, band)
    warn_if_rereferenced(raw, spatial)


def _command(args: argparse.Namespace, choice: "Sighting | None") -> str:
    dashed = args.recording.startswith("-")
    words = ["kfgen", "fit", f"./{args.recording}" if dashed else args.recording]
    if args.sfreq:
        words += ["--sfreq", f"{args.sfreq:.12g}"]
    if args.units:
        words += ["--units", args.units]
    if choice:
        option, name = f"--{choice.spatial.kind}", choice.spatial.channels[0]
        words += [f"{option}={name}"] if name.startswith("-") else [option, name]
        words += ["--band", *(f"{edge:g}" for edge in choice.band_hz)]
    return command_line(words)


def _describe(rhythm: "Sighting") -> dict[str, Any]:
    fields = {name: value for name, value in vars(rhythm).items() if name != "spatial"}
    return {**fields, "filter": rhythm.spatial.kind, "channel": rhythm.spatial.channels[0]}


def _print_overview(overview: "Overview") -> None:
    from kfgen.reading import list_names

    codes = {
        f"{line}:{code}": count
        for line, counts in overview.trigger_codes.items()
        for code, count in counts.items()
    }
    changed = ", set after recording" * overview.rereferenced
    facts = {
        "Rate": f"{overview.sfreq:.8g} Hz",
        "Length": f"{overview.duration_s:.1f} s",
        "Lost samples": overview.lost_samples,
        "Pauses at": _first_few([f"{time_s:.6g} s" for time_s in overview.boundaries_s]),
        "Mains": f"{overview.mains_hz} Hz" if overview.mains_hz else "not seen",
        "Channels": f"{len(overview.channels)}, of which {len(overview.usable)} usable",
        "Reference": (overview.reference or "not named" * overview.rereferenced) + changed,
        "Not EEG": list_names(overview.other_channels),
        "Trigger codes": _counted(codes),
        "Annotations": _counted(overview.annotations),
    }
    print_table((name, value) for name, value in facts.items() if value)
    print()
    pairs = zip(overview.channels, overview.rms_uv, strict=True)
    rows = [[name, f"{rms:.4g}", overview.faults.get(name, "")] for name, rms in pairs]
    print_table([["channel", "RMS µV", ""], *rows])


def _counted(counts: dict[str, int]) -> str:
    return _first_few([f"{text} ({count})" for text, count in counts.items()])


def _first_few(items: list[str]) -> str:
    return ", ".join(items[:_LISTED] + ["..."] * (len(items) > _LISTED))


def _print_advice(rhythms: list["Sighting"], problem: str | None, suggestion: str | None) -> None:
    print()
    if rhythms:
        rows = [
            [
                r.name,
                f"{r.peak_hz:.1f}",
                f"{r.snr_db:.1f}",
                "{:g} {:g}".format(*r.band_hz),
                r.spatial.description,
            ]
            for r in rhythms
        ]
        print_table([["rhythm", "peak Hz", "dB over 1/f", "--band", "clearest in"], *rows])
        print()
    elif not problem:
        print("No rhythm stands clear of the 1/f background, so a tracker would follow noise.")
    print(printable(f"Cannot be fitted: {problem}" if problem else f"To fit: {suggestion}"))
