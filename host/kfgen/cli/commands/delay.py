"""kfgen delay"""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from kfgen.cli.confirmation import confirm
from kfgen.cli.interrupts import interrupting_signals
from kfgen.cli.options.common import add_json, add_project_folder
from kfgen.cli.options.stream import add_stream, add_trigger, print_streams, session_options
from kfgen.cli.output import command_line, print_json, print_table, printable

if TYPE_CHECKING:
    from kfgen.bench import Delay

_NEGLIGIBLE_DEG = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Connect no person: the pulses fire on noise, with every gate open. Wire output 1 to an "
        "EEG input through a divider of about 10,000 to 1, and join the tracker's own inputs to "
        "the reference. To include the stimulator's delay, wire its trigger-out instead."
    )
    add = parser.add_argument
    add_project_folder(parser)
    add_stream(parser, required=False)
    add_trigger(parser)
    add("--device", metavar="PORT", help="a board that takes its own samples, in place of --input")
    add("--channel", metavar="NAME", help="the input that the trigger is wired to (default: found)")
    add("--pulses", type=int, default=20, metavar="N", help="how many pulses to fire (default: 20)")
    add(
        "--min-interval",
        dest="min_interval_s",
        type=float,
        metavar="S",
        help="the time between pulses, 0.5 or more (default: the project's)",
    )
    add("--yes", action="store_true", help="do not ask whether a person is connected")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.input == "lsl:":
        return print_streams(args.json)

    from kfgen.bench import check_path, measure_delay
    from kfgen.tracker import Tracker

    tracker, stream = Tracker.load(args.project), session_options(args)
    check_path(args.device, stream)
    if not args.yes:
        confirm("This fires pulses. Is everyone clear of the amplifier and the stimulator?", "arm")
    options = ("device", "channel", "pulses", "min_interval_s")
    with interrupting_signals():
        delay = measure_delay(tracker, **{name: getattr(args, name) for name in options}, **stream)
    if args.json:
        print_json(asdict(delay))
    else:
        print_delay(delay, args.project)
    return 0


def print_delay(delay: "Delay", project: str) -> None:
    low_ms, high_ms = delay.range_ms
    rows = {
        "pulses": f"{delay.seen} of {delay.pulses} came back on {delay.channel}",
        "delay": f"{delay.delay_ms:.2f} ms (SD {delay.sd_ms:.2f}, from {low_ms:.2f} to "
        f"{high_ms:.2f}), beside kfgen's own edge delay of {delay.edge_delay_ms:g} ms",
        "bias": f"with the present lead of {delay.lead_ms:g} ms, pulses land "
        f"{abs(delay.bias_deg):.1f}° {'late' if delay.bias_deg > 0 else 'early'} at "
        f"{delay.rhythm_hz:.1f} Hz",
        "jitter": f"{delay.jitter_deg:.1f}°, which no lead cancels",
    }
    if delay.csd_deg is not None and delay.ideal_csd_deg is not None:
        rows["cost"] = (
            f"predicting across both delays takes the circular SD from {delay.ideal_csd_deg:.1f}° "
            f"to {delay.csd_deg:.1f}° (held-out EEG, every sample; simulated)"
        )
    print_table(rows.items())
    print()
    print(printable(_advice(delay, Path(project))))


def _advice(delay: "Delay", project: Path) -> str:
    if delay.csd_deg is None and delay.ideal_csd_deg is not None:
        return "This delay is too long to cancel. Use a faster stream, such as the amplifier's UDP."
    stimulator = "If the stimulator was not in the loop, add its delay to the lead."
    if abs(delay.bias_deg) < _NEGLIGIBLE_DEG:
        return f"The lead cancels this delay. {stimulator}"
    words = ["kfgen", "generate", str(project), "--lead-ms", f"{max(delay.delay_ms, 0):.2f}"]
    if project.is_dir():
        words += ["--out", str(project)]
    return f"{stimulator} To cancel the delay, run: {command_line(words)}"
