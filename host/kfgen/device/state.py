"""What a device says of itself, in the user's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kfgen.device.link.messages import ARMED_BY, HELLO, HELLO_TAIL, RATE_WINDOW, unpack
from kfgen.device.link.wire import LinkError
from kfgen_codegen.hardware import DEFAULT_HARDWARE, Hardware
from kfgen_codegen.render import NAME_BYTES
from kfgen_codegen.tables import FAULTS, FORMAT, GATES, TICKS_PER_S, TICKS_PER_US, Build, check_text
from kfgen_codegen.targets import FROM_HOST, SOURCES, TARGETS

_ADVICE = {
    "config": "Its tables are invalid. Load a tracker, or generate and flash again.",
    "self_test": "It computes other bits than the PC did. Generate and flash again.",
    "guard": "The final guard stopped a pulse that broke a limit. Report this.",
    "stall": "Samples stopped coming. Check the converter's power and its DRDY wire.",
    "rate": "The sample rate is over 5% off. Check the converter's clock and its DRDY wire.",
    "overrun": "An edge was due before it had been computed. Lower --rate, or use fewer channels.",
    "host_silent": "The program that armed it stopped, or the cable was pulled.",
    "watchdog": "The firmware hung and was reset. Report this if it happens again.",
    "output": "The trigger pin did not follow its timer. Look for a short or a heavy load.",
}
_STREAM_ADVICE = {
    "stall": "The stream stopped for 2 s, or came too late for 5 s. Check its source and cables.",
    "rate": "The stream's rate is over 5% from the tracker's. Fit again at the stream's rate.",
}
_CONVERTER_ADVICE = (
    "",
    "No ADS1299 answers, after five resets in 3 s. Check its power and the SPI wires, that PWDN "
    "and CLKSEL are high, and that RESET is wired to the board or tied high.",
    "This ADS1299 has fewer inputs than the firmware uses. Use fewer channels.",
    "The ADS1299's registers do not read back. Check the SPI wires, and keep them short.",
    "The converter's samples are corrupt. Check its power and wires.",
    "This Teensy has no Ethernet chip. Use a Teensy 4.1 that has one.",
    "The amplifier sends another number of channels than the project names. Run `kfgen generate` "
    "with --stream-channels, and flash again.",
)


@dataclass(frozen=True, kw_only=True)
class Info:
    """What is compiled into the firmware."""

    target: str
    source: str
    rate_hz: float
    inputs: tuple[str, ...]
    """The name on each input of the converter; empty where the host sends the samples."""
    uv_per_count: float
    edge_delay_us: int
    polarity: str
    """The trigger pin's level during a pulse."""
    build: Build
    """The period and the hard limits, in ticks of 100 ns."""
    modelled: bool
    """True for the native build, whose board and converter are models."""
    hardware: Hardware = DEFAULT_HARDWARE
    newest_format: int = 1
    """Of the tables that it can run."""
    brain_state: bool = False
    """Whether it has the second rhythm and the muscle gate."""


@dataclass(frozen=True, kw_only=True)
class StreamStatus:
    """Counted since power-up, by a device whose samples come in packets."""

    late_pulses: int
    """Withheld, because their samples came after the time for their edges."""
    interpolated_samples: int
    """Of the missed samples, those in gaps of at most 4 ms."""
    repeated_packets: int
    reordered_packets: int
    stray_packets: int
    """Their counter was far from the stream's."""
    malformed_packets: int
    """Truncated, foreign, from a second sender, or with another number of channels."""
    restarts: int
    """Of the amplifier's counter."""
    stalls: int
    slips: int
    """Times that the packets stayed late for 5 s, so that the clock was recovered anew."""
    next_index: int
    """The stream's index, modulo 2**32, of the sample that is numbered `Status.samples`."""


@dataclass(frozen=True, kw_only=True)
class Status:
    armed: bool
    armed_by: str | None
    """``host`` or ``switch``."""
    fault: str | None
    advice: str | None
    """What the fault means, and its cure."""
    switch_closed: bool
    tables: str | None
    """The loaded tracker's check value, in hexadecimal; None where there is no tracker."""
    output: str
    """``pulses`` or ``tacs``."""
    samples: int
    """Since power-up."""
    measured_rate_hz: float | None
    target_deg: float
    """Of the next pulse."""
    threshold_uv: float
    gates: tuple[str, ...]
    """Those that were closed at the last sample."""
    lead_off: tuple[str, ...]
    """The inputs whose electrodes are off."""
    pulses: int
    """Requested since power-up."""
    pulses_left: int
    refused: Mapping[str, int]
    """Crossings of the target that did not fire, under the first gate that was closed."""
    missed_samples: int
    dropped_rows: int
    """Of telemetry, because the link was too slow. The tracker still saw those samples."""
    rejected_frames: int
    worst_latency_us: float
    """From a sample to the decision on it."""
    stream: StreamStatus | None = None
    """None unless the samples come in packets."""
    internal_clock: bool = False
    """The STM32's external clock did not start, so every time may be 1% out."""
    trials: int = 0
    """Since the load, with those that timed out and those that a resumed session passed over."""
    timeouts: int = 0


def _named(table: Mapping[str, Any], code: int) -> str:
    return next((name for name, facts in table.items() if facts.code == code), "unknown")


def _decimal(single: float) -> float:
    """Drop the digits that single precision made up."""
    return float(f"{single:.7g}")


def _later_fields(tail: bytes) -> dict[str, Any]:
    """Those of `Info` that the first release does not send."""
    if len(tail) < HELLO_TAIL.itemsize:
        return {}
    words = unpack(HELLO_TAIL, tail)
    hardware = Hardware(
        gain=words["gain"],
        reference_pin="srb2" if words["srb"] == 2 else "srb1",
        lead_off=bool(words["lead_off"]),
        interlock=bool(words["interlock"]),
    )
    return {
        "hardware": hardware,
        "newest_format": words["newest_format"],
        "brain_state": bool(words["brain_state"]),
    }


def read_info(payload: bytes) -> Info:
    words = unpack(HELLO, payload)
    if not 1 <= words["format"] <= FORMAT:
        raise LinkError(
            f"the firmware takes tables of format {words['format']}, and this kfgen makes format "
            f"{FORMAT}. Flash it again, or upgrade kfgen."
        )
    source, text = _named(SOURCES, words["source"]), payload[HELLO.itemsize :]
    names = (text[NAME_BYTES * index :][:NAME_BYTES] for index in range(words["inputs"]))
    return Info(
        target=_named(TARGETS, words["target"]),
        source=source,
        rate_hz=_decimal(words["rate_hz"]),
        inputs=()
        if source in FROM_HOST
        else tuple(name.rstrip(b"\0").decode(errors="replace") for name in names),
        uv_per_count=words["uv_per_count"],
        edge_delay_us=words["edge_delay"] // TICKS_PER_US,
        polarity="low" if words["active_low"] else "high",
        build=Build(**{name: words[name] for name in Build.__annotations__ if name in words}),
        modelled=bool(words["modelled"]),
        **_later_fields(text[NAME_BYTES * (1 if source in FROM_HOST else words["inputs"]) :]),
    )


def describe_aim(status: Status) -> str:
    """A schedule has several phases, and the device reports only that of its next trial."""
    if status.output == "tacs":
        return f"tACS at {status.target_deg:.0f}°"
    return f"pulses, the next trial at {status.target_deg:.0f}°"


def describe_fault(status: Status) -> str:
    return f"it has the fault {status.fault!r}. {status.advice or ''}".strip()


def _fault_name(number: int) -> str | None:
    return (FAULTS[number] if number < len(FAULTS) else f"fault_{number}") if number else None


def _stream_status(words: Mapping[str, Any]) -> StreamStatus:
    return StreamStatus(**{name: words[name] for name in StreamStatus.__annotations__})


def read_status(words: Mapping[str, Any], info: Info, samples: int) -> Status:
    fault = _fault_name(words["fault"])
    advice = _ADVICE | {"converter": dict(enumerate(_CONVERTER_ADVICE)).get(words["problem"], "")}
    streamed = info.source in SOURCES and SOURCES[info.source].streamed
    if streamed:
        advice |= _STREAM_ADVICE
    return Status(
        armed=bool(words["armed"]),
        armed_by=ARMED_BY[words["armed"]],
        fault=fault,
        advice=fault and advice.get(fault),
        switch_closed=bool(words["switch_closed"]),
        tables=check_text(words["check"]) if words["check"] else None,
        output="tacs" if words["tacs"] else "pulses",
        samples=samples,
        measured_rate_hz=RATE_WINDOW * TICKS_PER_S / words["span"] if words["span"] else None,
        target_deg=round(words["target"] * 360 / 2**32, 4) % 360,
        threshold_uv=words["threshold"] * words["uv_per_output"],
        gates=tuple(gate for bit, gate in enumerate(GATES) if words["gates"] >> bit & 1),
        lead_off=tuple(
            name for bit, name in enumerate(info.inputs) if words["lead_off"] >> bit & 1
        ),
        pulses=words["pulses"],
        pulses_left=words["left"],
        refused={gate: words[f"blocked_{gate}"] for gate in GATES},
        missed_samples=words["missed"],
        dropped_rows=words["dropped"],
        rejected_frames=words["rejected"],
        worst_latency_us=words["worst_latency"] / TICKS_PER_US,
        stream=_stream_status(words) if streamed else None,
        internal_clock=bool(words["internal_clock"]),
        trials=words["trials"],
        timeouts=words["timeouts"],
    )
