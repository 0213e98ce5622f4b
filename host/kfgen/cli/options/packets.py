"""The options of a board whose samples come in packets, which `fit` and `generate` share."""

import argparse
from dataclasses import fields, replace
from typing import TYPE_CHECKING

from kfgen_codegen.targets import SOURCES

if TYPE_CHECKING:
    from kfgen.tracker import Tracker


def add_streamed(parser: argparse.ArgumentParser) -> None:
    stream_ms, neurone_ms = (SOURCES[name].edge_delay_us / 1000 for name in ("stream", "neurone"))
    add = parser.add_argument_group("a board with --source stream or neurone").add_argument
    add(
        "--edge-delay-ms",
        type=float,
        metavar="MS",
        help="put every edge off by this, and add it to the lead. It should cover two packets and "
        f"their jitter (default: {stream_ms:g} for stream, {neurone_ms:g} for neurone)",
    )
    add(
        "--stream-channels",
        nargs="+",
        metavar="NAME",
        help="every channel that the NeurOne sends, in order (default: the calibration's)",
    )
    add(
        "--udp-port",
        type=int,
        metavar="N",
        help="the port that the NeurOne sends to (default: 50000)",
    )
    add(
        "--amplifier-address",
        metavar="IP",
        help="the only sender to hear (default: the first that broadcasts on 192.168.200.0/24)",
    )
    add(
        "--board-address",
        metavar="IP[/BITS]",
        help="the board's own address, for a NeurOne that does not broadcast",
    )


def with_streamed(tracker: "Tracker", args: argparse.Namespace) -> "Tracker":
    """An option that is left out keeps the tracker's setting."""
    from kfgen.fitting import Network, with_stream_settings

    given = {field.name: getattr(args, field.name) for field in fields(Network)}
    given = {name: value for name, value in given.items() if value is not None}
    network = replace(tracker.device.network or Network(), **given) if given else None
    return with_stream_settings(tracker, args.edge_delay_ms, network)
