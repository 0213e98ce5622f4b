"""Turn a protocol into the tables' gates, schedule and limits."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfgen.tracker.conditions import Condition
from kfgen.tracker.fixed_point import fixed
from kfgen.tracker.protocol import Protocol, blink_limit_uv
from kfgen.tracker.sections import Device, Levels, Scaling, Settings
from kfgen.tracker.trial_tables import guard_limits
from kfgen.tracker.wiring import Wiring
from kfgen_codegen.tables import CONDITION_RANDOM, CONDITION_SHAM, TICKS_PER_S, Build

_LARGE = 2**30
_STEP_BITS = 28
_WATCH_COUNTS = 8
_ROUNDS_A_MAINS_CYCLE = 5
_STEP_CYCLES = 1.5
_QUANTILE_MEMORY_S = 20.0
# A threshold that followed the amplitude all the way down would fire on a loose electrode.
_THRESHOLD_FLOOR = 1 / 8
_TACS_THRESHOLD = 0.4
_TACS_LOCK_CYCLES = 0.04
_TACS_DC_CORNER = 1 / 50
_LONGEST_COAST_MS, _SETTLED_MS = 500, 4
_RECOVERED_SDS, _SETTLED_SDS = 2.5, 2.5


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)


def _period(rate_hz: float) -> int:
    """In ticks. The core refuses tables whose period is not the compiled one."""
    return int(TICKS_PER_S / rate_hz)


def build_for(rate_hz: float, max_channels: int, protocol: Protocol) -> Build:
    """What is compiled in."""
    return Build(
        period=_period(rate_hz),
        max_channels=max_channels,
        hard_interval=ticks(protocol.hard_min_interval_s),
        hard_gap=ticks(1 / protocol.hard_max_burst_rate_hz),
        hard_width=ticks(protocol.hard_max_width_ms / 1000),
        hard_burst=protocol.hard_max_burst,
        hard_pulses=protocol.hard_max_pulses,
    )


@dataclass(frozen=True)
class TriggerDesign:
    protocol: Protocol
    wiring: Wiring
    settings: Settings
    device: Device
    levels: Levels
    scaling: Scaling
    input_shift: int

    def fields(self) -> dict[str, Any]:
        """All the fields of `Tables` that are not the filter's."""
        groups = self._coasting, self._gates, self._threshold, self._aim, self._pulses, self._tacs
        return {name: value for group in groups for name, value in group().items()}

    @property
    def _cycle(self) -> float:
        """Samples in a cycle of the rhythm."""
        return self.device.rate_hz / self.levels.rhythm_hz

    def _samples(self, ms: float) -> int:
        return math.ceil(ms / 1000 * self.device.rate_hz - 1e-9)

    def _counts(self, uv: float | None) -> int:
        return min(math.ceil((uv or 0) / self.device.uv_per_count / _WATCH_COUNTS), _LARGE)

    def _coasting(self) -> dict[str, int]:
        # The edge may come a sample after its request, and the stimulus shows a lead after that.
        blank_ms = self.protocol.blank_ms
        blank = self._samples(blank_ms + self.device.lead_ms) + 1 if blank_ms else 0

        def change(samples: int, sds: float) -> int:
            uv = np.interp(samples / self.device.rate_hz, self.levels.lag_s, self.levels.change_uv)
            return min(
                math.ceil(sds * uv / self.scaling.uv_per_state / 2**self.input_shift), _LARGE
            )

        return {
            "blank": blank,
            "patience": self._samples(_LONGEST_COAST_MS),
            "rejoin_limit": change(blank + 1, _RECOVERED_SDS),
            "calm_limit": change(self._samples(_SETTLED_MS), _SETTLED_SDS),
            "calm_window": self._samples(_SETTLED_MS),
            "settle": math.ceil(self.levels.settle_s * self.device.rate_hz),
        }

    def _gates(self) -> dict[str, Any]:
        protocol, wiring = self.protocol, self.wiring
        mains_cycle = self.device.rate_hz / np.mean(self.settings.mains_hz)
        stride = math.ceil(mains_cycle / _ROUNDS_A_MAINS_CYCLE)
        # Taps 1, -2 cos θ, 1 have a zero at the mains; scaled, they pass slow waves unchanged.
        middle = -2 * np.cos(2 * np.pi * stride / mains_cycle)
        outer = 1 / (stride * (2 + middle))

        def rounds(ms: float) -> int:
            return max(2, math.ceil(self._samples(ms) / stride))

        return {
            "channels": len(wiring.channels),
            "flat": max(8, self._samples(50), math.ceil(self._cycle / 8)),
            "watch_stride": stride,
            "watch_outer": fixed(outer, 29),
            "watch_middle": fixed(outer * middle, 29),
            "pairs": len(wiring.pairs),
            "pair": wiring.pairs,
            "blink_limit": self._counts(blink_limit_uv(protocol)),
            "blink_window": rounds(protocol.blink_window_ms),
            "blink_hold": max(stride, self._samples(protocol.blink_hold_ms)),
            "range_channels": wiring.range_channels,
            "range_limit": self._counts(protocol.range_uv),
            "range_window": rounds(protocol.range_window_ms),
            "range_hold": max(stride, self._samples(protocol.range_hold_ms)),
            "slip_limit": math.ceil((protocol.stability_deg or 0) / 360 * 2**_STEP_BITS),
            "slip_window": math.ceil(self._cycle / 2),
            "slip_hold": self._samples(protocol.stability_hold_ms),
        }

    def _threshold(self) -> dict[str, int]:
        protocol, percentiles = self.protocol, self.levels.amplitude_uv
        quantile, tacs = protocol.amplitude_quantile, protocol.output == "tacs"
        up = down = 0.0
        if protocol.amplitude_uv is not None:
            uv = protocol.amplitude_uv
        elif quantile == 0:
            uv = 0
        elif tacs and quantile is None:
            uv = _TACS_THRESHOLD * percentiles[50]
        else:
            quantile = quantile or 0.5
            uv = float(np.interp(100 * quantile, range(101), percentiles))
            # These steps balance where `quantile` of the cycles fall below the threshold.
            pace = 0 if tacs else min(0.2, 1 / (_QUANTILE_MEMORY_S * self.levels.rhythm_hz))
            up, down = 2 * pace * quantile, 2 * pace * (1 - quantile)
        threshold = min(round(uv / self.scaling.uv_per_output), _LARGE)
        return {
            "threshold": threshold,
            "threshold_floor": int(threshold * _THRESHOLD_FLOOR),
            "threshold_up": min(fixed(up, 32), _LARGE),
            "threshold_down": min(fixed(down, 32), _LARGE),
        }

    def _aim(self) -> dict[str, Any]:
        protocol, rate_hz = self.protocol, self.device.rate_hz
        seed = self.settings.seed if protocol.schedule_seed is None else protocol.schedule_seed
        low, high = self.settings.band_hz
        return {
            "step": fixed(self.levels.rhythm_hz / rate_hz, _STEP_BITS),
            "step_min": fixed(low / rate_hz, _STEP_BITS),
            "step_max": fixed(high / rate_hz, _STEP_BITS),
            "step_gain": fixed(-np.expm1(-1 / (_STEP_CYCLES * self._cycle)), 32),
            "tolerance": fixed(protocol.tolerance_deg / 360, _STEP_BITS),
            "conditions": len(protocol.conditions),
            "condition": tuple(map(_condition_word, protocol.conditions)),
            # Hashed, since xorshift gives like sequences from like seeds.
            "seed": int.from_bytes(hashlib.sha256(b"%d" % seed).digest()[:4]) or 1,
        }

    def _pulses(self) -> dict[str, int]:
        protocol, rate_hz = self.protocol, self.device.rate_hz
        return {
            "period": _period(rate_hz),
            "width": ticks(protocol.width_ms / 1000),
            **guard_limits(protocol, rate_hz),
            "min_interval": ticks(protocol.min_interval_s),
            "budget": protocol.max_pulses,
            "active_low": int(protocol.polarity == "low"),
        }

    def _tacs(self) -> dict[str, int]:
        protocol = self.protocol
        fastest = 1.5 * 2 * np.pi * self.settings.band_hz[1] / self.device.rate_hz
        duration = self._samples(1000 * protocol.tacs_duration_s)
        return {
            "tacs_duration": duration if protocol.output == "tacs" else 0,
            "tacs_rise": _LARGE // self._samples(1000 * protocol.tacs_ramp_s),
            "tacs_fall": -(-_LARGE // self._samples(1000 * protocol.tacs_fade_s)),
            "tacs_lock": fixed(-np.expm1(-1 / (_TACS_LOCK_CYCLES * self._cycle)), 32),
            "tacs_slew": min(math.ceil(2**15 * fastest), 65534),
            "tacs_leak": fixed(2 * np.pi * _TACS_DC_CORNER / self._cycle, 32),
        }


def _condition_word(condition: Condition) -> int:
    flags = CONDITION_SHAM * condition.sham | CONDITION_RANDOM * (condition.phase_deg is None)
    return round((condition.phase_deg or 0) / 360 * 2**_STEP_BITS) % 2**_STEP_BITS << 4 | flags
