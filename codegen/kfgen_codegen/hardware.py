"""How a board's converter and arm switch are set up. This is compiled into the firmware."""

from dataclasses import dataclass
from typing import Literal, get_args

Gain = Literal[1, 2, 4, 6, 8, 12, 24]
ReferencePin = Literal["srb1", "srb2"]
GAINS: tuple[int, ...] = get_args(Gain)
REFERENCE_PINS: tuple[str, ...] = get_args(ReferencePin)


@dataclass(frozen=True, kw_only=True)
class Hardware:
    gain: Gain = 24
    """Of the ADS1299's amplifiers."""
    reference_pin: ReferencePin = "srb1"
    """With ``srb2`` the electrodes are on the negative inputs, and the driver restores the sign."""
    lead_off: bool = True
    """Whether the ADS1299 looks for loose electrodes."""
    interlock: bool = False
    """Whether the arm switch must be closed for a host to arm. Closing it then never arms."""


DEFAULT_HARDWARE = Hardware()
"""Also what the first release was."""
