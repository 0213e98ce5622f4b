"""kfgen bench"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kfgen.cli.interrupts import interrupting_signals
from kfgen.cli.options.common import add_figure, add_json
from kfgen.cli.options.stream import add_stream, add_trigger, session_options
from kfgen.cli.output import print_json, print_table, printable
from kfgen.errors import InputError

if TYPE_CHECKING:
    from kfgen.bench import Result

_SYNTHETIC = ("sine", "oscillator")
_RECORD_S = 120.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("project", nargs="?", metavar="DIR", help="what `kfgen fit` wrote (default: generated)")
    add(
        "--device",
        metavar="native|qemu|PORT",
        help="a virtual clock (the default), QEMU, or a board that is wired to the phantom and "
        "to no person",
    )
    add(
        "--phantom",
        metavar="PORT",
        help="the phantom's board, beside --device PORT, or beside --input and --trigger if it is "
        "wired to an amplifier",
    )
    add_stream(parser, required=False)
    add_trigger(parser)
    add_figure(parser)
    add_json(parser)

    add = parser.add_argument_group("the signal").add_argument
    add(
        "--signal",
        default="sine",
        metavar="sine|oscillator|REC",
        help="what the phantom plays (default: sine)",
    )
    add(
        "--freq-hz",
        type=float,
        metavar="HZ",
        help="the signal's frequency (default: that of the tracker's rhythm)",
    )
    add("--amplitude-uv", type=float, metavar="UV", help="a sine's peak, or an oscillator's RMS")
    add("--snr-db", type=float, metavar="DB", help="an oscillator's peak over the 1/f noise")
    add(
        "--bandwidth-hz",
        type=float,
        metavar="HZ",
        help="the width of an oscillator's peak, at half height",
    )
    add(
        "--seed",
        type=int,
        metavar="N",
        help="the seed of the oscillator and its noise (default: 0)",
    )
    add(
        "--attenuation",
        type=float,
        metavar="N",
        help="the ratio of the divider after the phantom's output (default: 10000)",
    )

    add = parser.add_argument_group("the pulses").add_argument
    add(
        "--pulses",
        type=int,
        metavar="N",
        help="how many pulses to fire (default: about 540, or 5,400 on a noisy signal)",
    )
    add(
        "--min-interval",
        dest="min_interval_s",
        type=float,
        metavar="S",
        help="the shortest time between pulses (default: the firmware's hard limit)",
    )
    add(
        "--blank-ms",
        type=float,
        metavar="MS",
        help="ignore the input for this long after each pulse (default: 0)",
    )

    add = parser.add_argument_group("faults, to see the bench catch them").add_argument
    add("--inject-delay-ms", type=float, metavar="MS", help="delay the phantom's output")
    add("--inject-inversion", action="store_true", help="invert the phantom's output")
    add(
        "--clock-error-percent",
        type=float,
        metavar="P",
        help="make the modelled converter's clock wrong by this much",
    )

    add = parser.add_argument_group("the modelled line of a streamed source").add_argument
    add(
        "--packet-ms",
        type=float,
        metavar="MS",
        help="the length of signal in one packet (default: 1)",
    )
    add(
        "--arrival-jitter-ms",
        type=float,
        metavar="MS",
        help="each packet is late by 0 to this (default: 3 for stream, 0.2 for neurone)",
    )
    add(
        "--loss-percent",
        type=float,
        metavar="P",
        help="the share of packets that is lost (default: 0)",
    )

    add = parser.add_argument_group("limits, beyond which the exit code is 1").add_argument
    add(
        "--max-delay-ms",
        type=float,
        metavar="MS",
        help="the largest delay that the lead may leave uncancelled (default: about 1)",
    )
    add(
        "--max-latency-ms",
        type=float,
        metavar="MS",
        help="the largest mean latency (default: 1/8 cycle)",
    )
    add(
        "--max-jitter-ms",
        type=float,
        metavar="MS",
        help="the largest SD of the latency (default: no limit)",
    )
    add(
        "--max-csd-deg",
        type=float,
        metavar="DEG",
        help="the largest circular SD of the phase (default: 10 on a sine, otherwise 100)",
    )
    add(
        "--max-width-error-ms",
        type=float,
        metavar="MS",
        help="the largest error in a pulse's width (default: about 2%%)",
    )

    group = parser.add_argument_group("instead of a sweep")
    add = group.add_mutually_exclusive_group().add_argument
    add("--write-phantom", type=Path, metavar="DIR", help="write the phantom's PlatformIO project")
    add("--record", type=Path, metavar="F.fif", help="record the phantom, for `kfgen fit`")
    group.add_argument(
        "--duration",
        type=float,
        metavar="S",
        help=f"the length of that recording (default: {_RECORD_S:g})",
    )


def run(args: argparse.Namespace) -> int:
    if args.duration is not None and not args.record:
        raise InputError("--duration is for --record. A sweep's length is set by --pulses.")
    if (args.write_phantom or args.record) and (args.project or args.figure):
        raise InputError("--write-phantom and --record take no DIR and no --figure.")
    if args.write_phantom:
        return _write_phantom(args)
    if args.record:
        return _record(args)

    from kfgen.bench import run_bench
    from kfgen.tracker import Tracker

    with interrupting_signals():
        result = run_bench(Tracker.load(args.project or "generated"), **_settings(args))
    if args.json:
        print_json(result.document())
    else:
        print_result(result)
    if args.figure:
        from kfgen.bench import save_figure

        save_figure(result, args.figure)
    return 0 if result.passed else 1


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    from kfgen.bench import Settings
    from kfgen.reading import read_recording

    given = {name: getattr(args, name, None) for name in Settings.__annotations__}
    stream = session_options(args)
    # With no stream, --sfreq and --units describe the recording of --signal.
    reading = {} if args.input else {name: stream.pop(name, None) for name in ("sfreq", "units")}
    given["stream"] = stream or None
    if args.signal not in _SYNTHETIC:
        if not Path(args.signal).suffix and not Path(args.signal).exists():
            raise InputError(f"--signal is {args.signal!r}. Give sine, oscillator or a recording.")
        given["signal"] = read_recording(args.signal, **reading)
    return {name: value for name, value in given.items() if value is not None}


def _write_phantom(args: argparse.Namespace) -> int:
    from kfgen.project import write_folder
    from kfgen.tracker import FILE_NAME
    from kfgen_codegen.phantom import render_phantom

    folder = args.write_phantom
    if (folder / FILE_NAME).exists():
        raise InputError(f"{folder} holds a tracker. Give the phantom a folder of its own.")
    write_folder(folder, render_phantom())
    if args.json:
        print_json({"out": folder})
    else:
        print(
            printable(f"With only the phantom's board plugged in: pio run -t upload, in {folder}")
        )
    return 0


def _record(args: argparse.Namespace) -> int:
    from kfgen.bench import record_phantom
    from kfgen.device import save_recording
    from kfgen.streams import check_new

    check_new(args.record, ".fif")
    raw = record_phantom(_RECORD_S if args.duration is None else args.duration, **_settings(args))
    save_recording(raw, args.record)
    if args.json:
        print_json({"file": args.record, "duration_s": raw.duration, "channels": raw.ch_names})
    else:
        print(printable(f"Next, run `kfgen fit` on {args.record}, then `kfgen bench`."))
    return 0


def print_result(result: "Result") -> None:
    protocol = result.protocol
    blanking = f"{protocol['blank_ms']:g} ms of blanking" if protocol["blank_ms"] else "no blanking"
    faults = [f"a delay of {result.injected['delay_ms']:g} ms"] * bool(result.injected["delay_ms"])
    counts = f"{result.pulses} scored, {result.missed} missed, {result.extra} extra"
    rows = {
        "tier": result.tier_note,
        "signal": f"{result.signal}, into {result.channel}",
        "injected": " and ".join(faults + ["an inversion"] * bool(result.injected["inversion"])),
        "protocol": "the bench's, not the project's: 18 phases, any amplitude, "
        f"{protocol['min_interval_s']:g} s apart or more, {blanking}",
        "pulses": counts + f", {result.unscored} with no known truth" * bool(result.unscored),
        **_timing_rows(result),
    }
    if stream := result.stream:
        rows["stream"] = (
            "{lost_samples} samples lost, of which {interpolated_samples} were interpolated; "
            "{late_pulses} pulses withheld as late".format(**stream)
        )
    if width := result.width_ms:
        rows["width"] = f"{width.p0:.4f} to {width.max:.4f} ms"
    if decision := result.decision_us:
        rows["decision"] = f"{decision.max:.1f} µs after the sample ({result.decision_basis})"
    print_table(row for row in rows.items() if row[1])
    print("\nPassed." if result.passed else "\nFAILED.")
    for failure in result.failures:
        print(printable(f"- {failure}"))


def _timing_rows(result: "Result") -> dict[str, str]:
    if not (latency := result.latency_ms):
        return {}
    rows = {
        "latency": f"mean {latency.mean:+.3f} ms, SD {latency.sd:.3f} ms (positive is late)",
        "": "5% {p5:+.3f}, median {p50:+.3f}, 95% {p95:+.3f}, 99% {p99:+.3f}; at worst "
        "{max:.3f} ms off".format(**vars(latency)),
        "phase": f"bias {result.bias_deg:+.2f}°, circular SD {result.csd_deg:.2f}°",
    }
    if result.suggested_lead_ms is not None:
        rows["delay"] = (
            f"{result.delay_ms:+.3f} ± {latency.sem:.3f} ms, beside the "
            f"{result.filter_ms:+.3f} ms that the filter itself gives this signal"
        )
        rows["lead"] = f"--lead-ms {result.suggested_lead_ms:g} cancels it (now {result.lead_ms:g})"
    return rows
