"""The settings of a board whose samples come in packets: its edge delay, and its network."""

import logging
from dataclasses import replace
from ipaddress import IPv4Address

from kfgen.errors import InputError
from kfgen.fitting.lead import with_lead
from kfgen.reading import canonical_name, list_names, match_channel
from kfgen.support import check_type
from kfgen.tracker import Tracker, source_of
from kfgen_codegen.network import Network as Network, board_interface

_log = logging.getLogger(__name__)

_SHORTEST_MS, _LONGEST_MS = 0.5, 200


def with_stream_settings(
    tracker: Tracker, edge_delay_ms: float | None = None, network: Network | None = None
) -> Tracker:
    """Check the settings and apply them. None keeps what the tracker has."""
    streamed = source_of(tracker.device).streamed
    if streamed and tracker.protocol.output == "tacs":
        raise InputError(
            "tACS needs evenly spaced samples, and a stream brings them in packets. Use --source "
            "ads1299 or adc."
        )
    if edge_delay_ms is not None:
        if not streamed:
            raise InputError("--edge-delay-ms is for a fit with --source stream or neurone.")
        tracker = _with_edge_delay(tracker, edge_delay_ms)
    if network is not None:
        check_type("network", network, Network)
        if tracker.device.source != "neurone":
            raise InputError("the network's settings are for a fit with --source neurone.")
    if tracker.device.source == "neurone":
        if not tracker.device.network:
            _log.warning(
                "the board will take one count of the NeurOne as %g µV, which is unconfirmed and "
                "depends on the headbox and its coupling. Compare `kfgen device PORT record` with "
                "the amplifier's own recording, and correct it with `kfgen fit --uv-per-count`.",
                tracker.device.uv_per_count,
            )
        network = network or tracker.device.network or Network()
        _check_addresses(network)
        network = replace(network, stream_channels=_stream_channels(tracker, network))
        tracker = tracker.model_copy(update={"device": replace(tracker.device, network=network)})
    return tracker


def network_of(tracker: Tracker) -> Network | None:
    """With the defaults filled in, for a tracker that has not been written yet."""
    if tracker.device.source != "neurone":
        return None
    return tracker.device.network or with_stream_settings(tracker).device.network


def _with_edge_delay(tracker: Tracker, edge_delay_ms: float) -> Tracker:
    """The lead grows by as much as the delay does."""
    if not _SHORTEST_MS <= edge_delay_ms <= _LONGEST_MS:
        raise InputError(
            f"--edge-delay-ms is {edge_delay_ms:g}. Give the length of two packets plus their "
            f"jitter, from {_SHORTEST_MS:g} to {_LONGEST_MS} ms."
        )
    device = replace(tracker.device, edge_delay_us=round(1000 * edge_delay_ms))
    return with_lead(tracker.model_copy(update={"device": device}), tracker.device.delay_ms)


def _check_addresses(network: Network) -> None:
    if type(network.udp_port) is not int or not 1 <= network.udp_port <= 65535:
        raise InputError(f"--udp-port is {network.udp_port!r}. Give a number from 1 to 65535.")
    try:
        amplifier = IPv4Address(network.amplifier_address) if network.amplifier_address else None
        board = board_interface(network)
    except ValueError as error:
        raise InputError(
            f"--amplifier-address and --board-address take IPv4 addresses, such as 192.168.200.220 "
            f"({error})."
        ) from None
    if network.board_address and not amplifier:
        raise InputError(
            "a board with its own address must answer the amplifier, and it sends only to an "
            "address that you give. Add --amplifier-address."
        )
    reserved = (board.network.network_address, board.network.broadcast_address)
    for address in filter(None, (amplifier, board.ip)):
        if address in reserved or address.is_multicast or address not in board.network:
            raise InputError(
                f"{address} is not the address of one device in {board.network}. Give the "
                "amplifier's own address, and a free one in the same subnet for the board."
            )
    if amplifier == board.ip:
        raise InputError(f"the board and the amplifier both have {amplifier}. Give each its own.")


def _stream_channels(tracker: Tracker, network: Network) -> tuple[str, ...]:
    """The stream's names, with those that the tracker uses spelt as it spells them."""
    if isinstance(network.stream_channels, str):
        raise InputError("stream_channels is one string. Give a tuple of names.")
    if not (names := list(network.stream_channels)):
        if tracker.device.inputs:
            raise InputError(
                "a board recorded this calibration, so it does not show the order of the "
                "amplifier's channels. Name them all with --stream-channels."
            )
        names = list(tracker.recording.channels)
        _log.warning(
            "the board will take Digital Out's channels to be the calibration's %d, in the same "
            "order (%s). If they differ, name them with --stream-channels.",
            *(len(names), list_names(names)),
        )
    spellings = [canonical_name(name) for name in names]
    for name in tracker.device.inputs or tracker.channels:
        if network.stream_channels and spellings.count(canonical_name(name)) > 1:
            raise InputError(f"--stream-channels has {name!r} twice. Give each its own name.")
        try:
            names[names.index(match_channel(name, names))] = name
        except InputError as error:
            raise InputError(f"--stream-channels: {error}") from None
    return tuple(names)
