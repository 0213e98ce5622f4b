"""The figures of a sweep. Each edge's truth is the phantom's, and its target the host's own."""

from dataclasses import dataclass

import numpy as np

from kfgen.bench.matching import match
from kfgen.bench.plan import Plan, uv_per_code
from kfgen.bench.rig import Capture
from kfgen.signals import wrap
from kfgen.support import Array
from kfgen.tracker import Protocol

# The trigger lets a crossing go that comes less than this many cycles after it chose the target.
_AIMING_CYCLES = 0.5
_SKIP_MARGIN_CYCLES = 0.1
_PERCENTILES = (0, 1, 5, 50, 95, 99, 100)


@dataclass(frozen=True, kw_only=True)
class Spread:
    mean: float
    sd: float
    sem: float
    """The mean's standard error, were the pulses independent."""
    p0: float
    p1: float
    p5: float
    p50: float
    p95: float
    p99: float
    p100: float
    max: float
    """The largest magnitude."""


def spread_of(values: Array) -> Spread | None:
    if not len(values):
        return None
    sd = float(values.std(ddof=1)) if len(values) > 1 else 0.0
    return Spread(
        mean=float(values.mean()),
        sd=sd,
        sem=sd / len(values) ** 0.5,
        max=float(np.abs(values).max()),
        **{f"p{share}": float(np.percentile(values, share)) for share in _PERCENTILES},
    )


@dataclass(frozen=True, kw_only=True)
class Trials:
    """One row for each pulse that was asked for, arrived, and has a known truth."""

    time_s: Array
    target_deg: Array
    error_deg: Array
    latency_ms: Array
    truth_uv: Array
    trace_s: Array
    """As in `Pulses`."""
    missed: int
    """Asked for, and never seen by the phantom."""
    extra: int
    """Seen, and never asked for."""


def trials_of(plan: Plan, capture: Capture) -> Trials:
    protocol, pulses = plan.tracker.protocol, capture.pulses
    found = match(capture.requests_s, pulses.time_s, protocol.min_interval_s / 4)
    conditions = np.array([entry.condition for entry in capture.requests], int)[found >= 0]
    edges = found[found >= 0]
    known = pulses.truth[edges].all(axis=1)
    target_deg = np.array(protocol.phase_deg, float)[conditions[known]]
    truth, target = pulses.truth[edges[known]], np.radians(target_deg)
    return Trials(
        time_s=pulses.time_s[edges[known]],
        target_deg=target_deg,
        error_deg=np.degrees(phase_errors(truth, target)),
        latency_ms=1000 * latencies_s(truth, pulses.trace_s, target, plan.programme.freq_hz),
        truth_uv=truth * uv_per_code(plan.settings),
        trace_s=pulses.trace_s,
        missed=len(found) - len(edges),
        extra=len(pulses.time_s) - len(edges),
    )


def skipped_cycles(edges_s: Array, protocol: Protocol, freq_hz: float) -> int:
    """How often a steady rhythm passed its target with no pulse, though one was allowed."""
    rest = max(
        protocol.min_interval_s * freq_hz, protocol.blank_ms / 1000 * freq_hz, _AIMING_CYCLES
    )
    return int(np.floor(np.diff(edges_s) * freq_hz - rest - _SKIP_MARGIN_CYCLES).clip(0).sum())


def phase_errors(truth: Array, target: Array) -> Array:
    """The true phase at each edge minus its target, in radians: positive is late."""
    return wrap(np.angle(truth[:, truth.shape[1] // 2]) - target)


def latencies_s(truth: Array, trace_s: Array, target: Array, freq_hz: float) -> Array:
    """The time of each edge minus that of the nearest moment at which the truth had its target."""
    errors, middle = phase_errors(truth, target), len(trace_s) // 2
    # Of the crossings a turn apart, take the one nearest to the typical pulse's. Otherwise a long
    # delay would make its latest pulses count as early.
    bias = np.angle(np.exp(1j * errors).sum())
    errors = bias + wrap(errors - bias)
    phase = np.unwrap(np.angle(truth))
    past = phase - phase[:, [middle]] + errors[:, None]

    before, after = past[:, :-1], past[:, 1:]
    crosses = (before <= 0) != (after <= 0)
    share = np.divide(before, before - after, out=np.full(before.shape, np.inf), where=crosses)
    times_s = trace_s[:-1] + share * np.diff(trace_s)
    nearest_s = times_s[np.arange(len(times_s)), np.abs(times_s).argmin(axis=1)]
    # A rhythm that slips may not reach the target within a cycle. Its frequency then stands in.
    return np.where(np.isfinite(nearest_s), -nearest_s, errors / (2 * np.pi * freq_hz))
