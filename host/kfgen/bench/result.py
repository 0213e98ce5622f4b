"""What a run came to."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from kfgen.bench.measures import Spread, Trials, skipped_cycles, spread_of, trials_of
from kfgen.bench.plan import Plan
from kfgen.bench.rig import Capture, FedRig, Rig
from kfgen.bench.signals import Programme
from kfgen.fitting import restored_filter, track
from kfgen.signals import score_errors
from kfgen.tracker import Tracker
from kfgen_codegen.tables import TICKS_PER_S
from kfgen_codegen.targets import SOURCES

_FORMAT = 1
_INVERTED_DEG = 135
_LEAST_PLV = 0.2
_RESPONSE_CYCLES = 200


@dataclass(frozen=True, kw_only=True)
class Result:
    """A figure is None where no pulse gave one."""

    device: str
    tier: str
    """``native``, ``emulated`` or ``physical``."""
    tier_note: str
    signal: str
    channel: str
    protocol: dict[str, float]
    injected: dict[str, float | bool]
    pulses: int
    unscored: int
    """Pulses with no known truth."""
    missed: int
    """Asked for by the tracker, and never seen by the phantom."""
    extra: int
    """Seen, and never asked for."""
    skipped_cycles: int | None
    """Times that a sine passed its target with no pulse, though one was allowed."""
    latency_ms: Spread | None
    """Each edge's time, less the nearest time at which the truth had the target phase."""
    bias_deg: float | None = None
    csd_deg: float | None = None
    plv: float | None = None
    inverted: bool = False
    filter_ms: float
    """The part of the mean latency that the filter gives this signal by design."""
    delay_ms: float | None = None
    """The rest, which the lead does not cancel."""
    lead_ms: float
    suggested_lead_ms: float | None = None
    width_ms: Spread | None
    shortest_interval_s: float | None
    decision_us: Spread | None
    """From a sample to the decision on it. `decision_basis` says how that is known."""
    decision_basis: str
    stream: dict[str, float] | None = None
    """Where samples come in packets: the modelled line, and what the tracker counted."""
    limits: dict[str, float]
    failures: tuple[str, ...] = ()
    trials: Trials

    @property
    def passed(self) -> bool:
        return not self.failures

    def document(self) -> dict[str, Any]:
        fields = {
            name: asdict(value) if isinstance(value, Spread) else value
            for name, value in vars(self).items()
            if name != "trials"
        }
        latency = fields["latency_ms"] or dict.fromkeys(Spread.__annotations__)
        return {"format": _FORMAT, "passed": self.passed, **fields, "latency_ms": latency}


def result_of(plan: Plan, rig: Rig, capture: Capture) -> Result:
    """With no limits yet."""
    settings, protocol, device = plan.settings, plan.tracker.protocol, plan.tracker.device
    trials, edges_s, freq_hz = (
        trials_of(plan, capture),
        capture.pulses.time_s,
        plan.programme.freq_hz,
    )
    decision_us, decision_basis = _decision(rig, capture)
    result = Result(
        device="{input} to {trigger}".format_map(settings.stream)
        if settings.stream
        else settings.device,
        tier=rig.tier,
        tier_note=_tier_note(plan, rig),
        signal=plan.programme.description,
        channel=plan.channel,
        protocol={
            name: getattr(protocol, name) for name in ("min_interval_s", "blank_ms", "width_ms")
        },
        injected={"delay_ms": settings.inject_delay_ms, "inversion": settings.inject_inversion},
        pulses=len(trials.time_s),
        unscored=len(capture.requests) - trials.missed - len(trials.time_s),
        missed=trials.missed,
        extra=trials.extra,
        skipped_cycles=skipped_cycles(edges_s, protocol, freq_hz)
        if settings.kind == "sine"
        else None,
        latency_ms=spread_of(trials.latency_ms),
        filter_ms=1000 * filter_bias(plan.tracker, plan.programme) / (2 * np.pi * freq_hz),
        lead_ms=round(device.lead_ms - device.edge_delay_us / 1000, 6),
        width_ms=spread_of(1000 * capture.pulses.width_s),
        shortest_interval_s=float(np.diff(edges_s).min()) if len(edges_s) > 1 else None,
        decision_us=decision_us,
        decision_basis=decision_basis,
        stream=_stream(rig, capture),
        limits={},
        trials=trials,
    )
    return _with_phases(result, result.latency_ms) if result.latency_ms else result


def _with_phases(result: Result, latency: Spread) -> Result:
    score = score_errors(np.radians(result.trials.error_deg))
    locked, delay_ms = score.plv > _LEAST_PLV, latency.mean - result.filter_ms
    inverted = locked and abs(score.bias_deg) > _INVERTED_DEG
    lead_ms = max(round(result.lead_ms + delay_ms, 2), 0.0)
    return replace(
        result,
        bias_deg=score.bias_deg,
        csd_deg=score.csd_deg,
        plv=score.plv,
        inverted=inverted,
        delay_ms=delay_ms,
        suggested_lead_ms=lead_ms if locked and not inverted else None,
    )


def _stream(rig: Rig, capture: Capture) -> dict[str, float] | None:
    if not capture.status.stream:
        return None
    counts = asdict(capture.status.stream) | {"lost_samples": capture.status.missed_samples}
    del counts["next_index"]
    return (asdict(rig.line) if rig.line else {}) | counts


def _decision(rig: Rig, capture: Capture) -> tuple[Spread | None, str]:
    """The time from a sample to the decision on it, at the pulses, and how that is known."""
    if isinstance(rig, FedRig):
        return spread_of(np.array([rig.compute.us])), f"computing alone: {rig.compute.basis}"
    ticks = np.array([entry.latency for entry in capture.requests])
    basis = "by the tracker's own timer"
    if rig.line:
        basis = "waiting for the modelled packet"
    elif rig.compute:
        basis = f"a modelled read, and {rig.compute.us:.1f} µs to compute: {rig.compute.basis}"
    return spread_of(ticks * 1e6 / TICKS_PER_S), basis


def _tier_note(plan: Plan, rig: Rig) -> str:
    if rig.tier == "physical":
        path = "through the amplifier" if plan.settings.stream else "between two boards"
        return f"physical: measured {path}"
    if plan.settings.stream:
        return "native: timed on this computer, against a modelled phantom"
    source, fed = plan.tracker.device.source, isinstance(rig, FedRig)
    converter = SOURCES[source].title if source in ("ads1299", "adc") else "delay-free converter"
    if rig.line:
        converter = "amplifier and its line"
    where = "in QEMU" if rig.tier == "emulated" else "on a virtual clock"
    return (
        f"{rig.tier}: modelled, not measured on hardware. The firmware ran {where}, with a model "
        f"of the {converter} at {plan.tracker.device.rate_hz:g} Hz"
        + ("; each edge is taken to come when the firmware asks for it" if fed else "")
    )


def filter_bias(tracker: Tracker, programme: Programme) -> float:
    """In radians; positive is late. A recording is taken to be like the calibration."""
    if programme.knots is not None:
        return 0.0
    rate_hz = tracker.device.rate_hz
    impulse = np.zeros(round(_RESPONSE_CYCLES * rate_hz / programme.freq_hz))
    impulse[1] = 1  # the DC blocker takes the first sample for the baseline
    response = track(*restored_filter(tracker.filter, rate_hz), impulse)[1:]
    # The estimate's covariance with the rhythm a lead later, from the rhythm's autocovariance.
    lag_s = np.arange(len(response)) / rate_hz + tracker.device.lead_ms / 1000
    decay = np.pi * (2j * programme.freq_hz + programme.bandwidth_hz)
    return -float(np.angle(response @ np.exp(-decay * lag_s)))
