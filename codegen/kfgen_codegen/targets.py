"""What kfgen knows of each target and each source of samples."""

from collections.abc import Mapping
from dataclasses import dataclass

from kfgen_codegen.tables import CHANNEL_LIMIT, FULL_SCALE


@dataclass(frozen=True, kw_only=True)
class Target:
    title: str
    board: bool
    """A board gets a complete PlatformIO project; any other target gets a library."""
    cpu: str | None = None
    """As GCC's -mcpu spells it."""
    clock_hz: int | None = None
    narrow: bool = False
    code: int = 0
    """A board's number in the serial protocol."""
    folders: tuple[str, ...] = ()
    """Of `firmware/`: the board's port and what that builds on."""


@dataclass(frozen=True, kw_only=True)
class Source:
    title: str
    code: int = 0
    """Its number in the serial protocol."""
    max_channels: int
    rate_hz: float | None
    """The default; None takes the recording's."""
    rates_hz: tuple[float, ...] = ()
    """Empty where any rate will do."""
    delay_samples: float = 0.0
    """Group delay from the electrode to the sample's timestamp."""
    edge_delay_us: int = 0
    """Added to every edge, so that reading and computing are over before the edge is due."""
    uv_per_count: float = 4.5e6 / 24 / FULL_SCALE
    ac_coupled: bool = False
    streamed: bool = False
    """Samples come in packets with a counter, from which the amplifier's clock is recovered."""
    folders: tuple[str, ...] = ()
    """Of `firmware/`: what the source's own folder builds on."""
    port_folders: Mapping[str, str] | None = None
    """For a source that only some targets have: what each of them adds to its port."""


TARGETS = {
    "teensy41": Target(
        title="Teensy 4.1",
        board=True,
        cpu="cortex-m7",
        clock_hz=600_000_000,
        code=1,
        folders=("chips/cortex", "ports/teensy41"),
    ),
    "stm32f4": Target(
        title="STM32F4",
        board=True,
        cpu="cortex-m4",
        clock_hz=160_000_000,
        code=2,
        folders=("chips/cortex", "chips/stm32f4", "ports/stm32f4"),
    ),
    "c55x": Target(title="TMS320C55x library", board=False, narrow=True),
    "portable": Target(title="portable C library", board=False),
}

SOURCES = {
    "ads1299": Source(
        title="ADS1299",
        code=1,
        max_channels=8,
        rate_hz=1000,
        rates_hz=(250, 500, 1000, 2000, 4000, 8000, 16000),
        delay_samples=1.5,
        edge_delay_us=200,
    ),
    # 3.3 V over the whole range of counts, behind an amplifier with a gain of 1000.
    "adc": Source(
        title="on-chip ADC",
        code=2,
        max_channels=8,
        rate_hz=1000,
        edge_delay_us=200,
        uv_per_count=3.3e6 / 1000 / (2 * FULL_SCALE),
        ac_coupled=True,
    ),
    "serial": Source(title="samples sent over serial", code=3, max_channels=32, rate_hz=None),
    # The delay covers packets of 1 ms, one of them lost, and 3 ms of jitter on the PC and the USB.
    "stream": Source(
        title="a stream that the PC forwards",
        code=4,
        max_channels=32,
        rate_hz=None,
        edge_delay_us=5000,
        streamed=True,
    ),
    # The delay covers packets of 1 ms, one of them lost, and a switch. The scale is unconfirmed.
    "neurone": Source(
        title="NeurOne Digital Out",
        code=5,
        max_channels=32,
        rate_hz=None,
        edge_delay_us=2500,
        uv_per_count=0.1,
        streamed=True,
        folders=("packets",),
        port_folders={"teensy41": "ports/teensy41_ethernet"},
    ),
}

FROM_HOST = ("serial", "stream")
"""The sources whose samples the host sends, in the tables' order. They have no wiring."""

LIBRARY_SOURCE = Source(title="the caller's samples", max_channels=CHANNEL_LIMIT, rate_hz=None)
