"""How a board finds a NeurOne on its Ethernet port. This is compiled into the firmware."""

from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Interface

from kfgen_codegen.sources import render_template

_USUAL_AMPLIFIER = "192.168.200.220"


@dataclass(frozen=True, kw_only=True)
class Network:
    """The settings of a Teensy 4.1 that takes a NeurOne's Digital Out on its own Ethernet port.

    With no addresses, the board hears the first NeurOne that broadcasts on 192.168.200.0/24, and
    sends nothing at all. With both, it also takes packets that are sent to it alone. It then
    answers the amplifier's ARP requests, and sends nothing else.
    """

    amplifier_address: str | None = None
    """The only sender to hear."""
    board_address: str | None = None
    """The board's own, such as ``192.168.200.50``. A subnet other than /24 can follow it."""
    udp_port: int = 50000
    stream_channels: tuple[str, ...] = ()
    """Every channel in a packet, in order. By default they are those of the calibration."""


def board_interface(network: Network) -> IPv4Interface:
    """A board that never sends can take any address in the amplifier's subnet, with no clash."""
    if address := network.board_address:
        return IPv4Interface(address if "/" in address else f"{address}/24")
    amplifier = IPv4Interface(f"{network.amplifier_address or _USUAL_AMPLIFIER}/24")
    unused = next(host for host in amplifier.network.hosts() if host != amplifier.ip)
    return IPv4Interface(f"{unused}/24")


def network_header(network: Network, wiring: Sequence[str], rate_hz: float) -> str:
    """`wiring` names the board's inputs as `network.stream_channels` spells them."""
    return render_template(
        "kf_network_settings.h",
        network=network,
        board=board_interface(network),
        amplifier=IPv4Address(network.amplifier_address or 0),
        positions=[network.stream_channels.index(name) for name in wiring],
        rate_hz=round(rate_hz),
    )
