"""What a user may choose of a bench run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mne.io import BaseRaw

from kfgen.errors import InputError

_RANGES = {
    "freq_hz": (0.2, 100),
    "amplitude_uv": (0.01, 1e6),
    "snr_db": (0.1, 200),
    "bandwidth_hz": (0.001, 100),
    "seed": (0, 2**31 - 1),
    "attenuation": (1, 1e6),
    "pulses": (1, 100_000),
    "inject_delay_ms": (0, 1000),
    "clock_error_percent": (-10, 10),
    "packet_ms": (0.01, 100),
    "arrival_jitter_ms": (0, 1000),
    "loss_percent": (0, 100),
    **dict.fromkeys(("max_delay_ms", "max_latency_ms", "max_jitter_ms"), (0, math.inf)),
    **dict.fromkeys(("max_csd_deg", "max_width_error_ms"), (0, math.inf)),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each is the option of `kfgen bench` with that name. None takes a default that suits."""

    device: str = "native"
    phantom: str | None = None
    stream: Mapping[str, Any] | None = None
    """In place of `device`: `input`, `trigger` and the other arguments of `Session`."""

    signal: str | BaseRaw = "sine"
    freq_hz: float | None = None
    amplitude_uv: float | None = None
    snr_db: float | None = None
    bandwidth_hz: float | None = None
    seed: int = 0
    attenuation: float = 10_000

    pulses: int | None = None
    min_interval_s: float | None = None
    blank_ms: float = 0

    inject_delay_ms: float = 0
    inject_inversion: bool = False
    clock_error_percent: float | None = None

    packet_ms: float | None = None
    arrival_jitter_ms: float | None = None
    loss_percent: float | None = None

    max_delay_ms: float | None = None
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None
    max_csd_deg: float | None = None
    max_width_error_ms: float | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                span = f"{low:g} to {high:.10g}" if high < math.inf else f"{low:g} or more"
                raise InputError(f"{_option(name)} is {value:g}. Give {span}.")
        if self.kind not in ("sine", "oscillator", "recording"):
            raise InputError(f"--signal is {self.signal!r}. Give sine, oscillator or a recording.")
        for name, kinds in (
            ("freq_hz", ("sine", "oscillator")),
            ("amplitude_uv", ("sine", "oscillator")),
            ("snr_db", ("oscillator",)),
            ("bandwidth_hz", ("oscillator",)),
        ):
            if getattr(self, name) is not None and self.kind not in kinds:
                raise InputError(f"{_option(name)} needs --signal {' or '.join(kinds)}.")
        self._check_ports()

    @property
    def kind(self) -> str:
        return "recording" if isinstance(self.signal, BaseRaw) else self.signal

    @property
    def wired(self) -> bool:
        """Whether the phantom is a board behind a serial port."""
        return bool(self.stream) or self.device not in ("native", "qemu")

    @property
    def models_line(self) -> bool:
        return (self.packet_ms, self.arrival_jitter_ms, self.loss_percent) != (None, None, None)

    def _check_ports(self) -> None:
        if self.device == "auto" or self.device.startswith(("native:", "qemu:")):
            raise InputError(f"--device is {self.device!r}. Give native, qemu or a serial port.")
        if self.stream:
            check_path(None if self.device == "native" else self.device, self.stream)
            if not self.phantom:
                raise InputError(
                    "a bench on a stream needs the phantom, wired to the amplifier. Give its port "
                    "with --phantom. `kfgen delay` measures the delay with only a cable."
                )
        if self.wired and self.phantom in (None, self.device):
            raise InputError(
                f"a bench has two boards. Give the phantom's port with --phantom beside "
                f"--device {self.device}, or use --device native to try without boards."
            )
        if not self.wired and self.phantom:
            raise InputError("--phantom is for a physical bench. Give --device PORT too.")
        if self.wired and self.clock_error_percent is not None:
            raise InputError("--clock-error-percent is for the modelled converter. Leave it out.")


def check_path(device: str | None, stream: Mapping[str, Any]) -> None:
    if device and stream:
        raise InputError(
            "a board on --device takes its own samples. Leave the stream's options out."
        )
    if not device and (not stream.get("input") or stream.get("trigger") in (None, "none")):
        raise InputError(
            "give --input and --trigger as for `kfgen run`, with a trigger that is wired to the "
            "amplifier. For a board that takes its own samples, give --device PORT."
        )


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")
