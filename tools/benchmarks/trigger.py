"""Measure the gates, the tACS output and coasting: python -m tools.benchmarks.trigger DATA"""

import argparse
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw
from tools.artefact import decaying, recorded, with_artefacts
from tools.markdown import print_markdown
from tools.public import CASES

import kfgen
from kfgen.reading.channels.names import canonical_name
from kfgen.reading.extract import extract_signal
from kfgen.signals.circular import score_errors
from kfgen.simulation.reference_phase import ReferencePhase
from kfgen.simulation.summary import summarise
from kfgen.support import Array
from kfgen.tracker import error_law, expected_error_deg

_GROUPS = {"mu and alpha": ("mu", "alpha"), "theta": ("theta",)}
_FEWEST_PULSES = 5
_TAILS_MS = (5, 20)
Fitted = list[tuple[str, kfgen.Tracker, BaseRaw]]


def _gate_sets(tracker: kfgen.Tracker) -> dict[str, dict[str, Any]]:
    names = {canonical_name(name) for name in tracker.recording.channels}
    # With no EOG, the frontal poles against the reference stand in. The rat has no scalp.
    blink = {"blink_pairs": ["Fp1", "Fp2"]} if {"fp1", "fp2"} <= names else {}
    artefacts = blink | ({"range_uv": 200} if len(names) > 1 else {})
    stability, amplitude = {"stability_deg": 90}, {"amplitude_quantile": 0.5}
    return {
        "none": {},
        "blink and range": artefacts,
        "stability, 90°": stability,
        "amplitude, median (the default)": amplitude,
        "amplitude, 0.7 quantile": {"amplitude_quantile": 0.7},
        "median and 90°": stability | amplitude,
    }


def _session(tracker: kfgen.Tracker, raw: BaseRaw, **settings: Any) -> dict[str, Any]:
    tracker = tracker.with_protocol(kfgen.Protocol(**settings))
    return summarise(tracker, raw, kfgen.simulate(tracker, raw))


def gate_table(fitted: Fitted) -> list[list[str]]:
    header = ["Gates"]
    for group in _GROUPS:
        header += [f"{group.capitalize()}: circular SD", "Pulses a minute (fewest)"]
    rows = [header]
    for name in _gate_sets(fitted[0][1]):
        rows.append([name])
        for rhythms in _GROUPS.values():
            base = {"min_interval_s": 1, "amplitude_quantile": 0}
            results = [
                _session(tracker, raw, **base | _gate_sets(tracker)[name])
                for rhythm, tracker, raw in fitted
                if rhythm in rhythms
            ]
            scored = [r["at_pulses"]["csd_deg"] for r in results if r["pulses"] >= _FEWEST_PULSES]
            rates = [60 * result["pulses"] / result["duration_s"] for result in results]
            left_out = f" ({len(scored)} of {len(results)})" * (len(scored) < len(results))
            rows[-1] += [
                f"{np.mean(scored):.1f}°{left_out}",
                f"{np.mean(rates):.0f} ({min(rates):.0f})",
            ]
    return rows


def tacs_table(fitted: Fitted) -> list[list[str]]:
    rows = [["Rhythm", "Amplitude gate", "PLV", "Each recording", "Time on"]]
    for wanted, quantile in (("alpha", None), ("alpha", 0.25), ("mu", None), ("theta", None)):
        results = [
            _session(tracker, raw, output="tacs", amplitude_quantile=quantile)
            for rhythm, tracker, raw in fitted
            if rhythm == wanted
        ]
        values = [result["tacs"]["plv"] for result in results]
        on = np.mean([result["tacs"]["on_s"] / result["duration_s"] for result in results])
        each, gate = ", ".join(f"{value:.2f}" for value in values), f"{quantile or 'default'}"
        rows.append([wanted, gate, f"{np.mean(values):.3f}", each, f"{on:.0%}"])
    return rows


def _closed_loop(tracker: kfgen.Tracker, raw: BaseRaw, shapes: list[Array]) -> tuple[Array, Array]:
    """The phase errors at the pulses, and 200 ms after them."""
    tracker = tracker.with_protocol(kfgen.Protocol(min_interval_s=1))
    phase, pulses = with_artefacts(tracker, raw, shapes)
    truth, device = ReferencePhase.of(tracker, extract_signal(raw, tracker.spatial)), tracker.device
    later = (pulses + 0.2 * device.rate_hz).astype(int)
    fired_s, later_s = (at / device.rate_hz + device.lead_ms / 1000 for at in (pulses, later))
    known = truth.known(fired_s) & truth.known(later_s)
    return truth.phase(fired_s[known]) - np.pi, phase[later[known]] - truth.phase(later_s[known])


def artefact_table(fitted: Fitted, data: Path) -> list[list[str]]:
    kinds: dict[str, Callable[[float], list[Array]]] = {
        "none": lambda rate_hz: [np.zeros(1)],
        "recorded": lambda rate_hz: list(recorded(data, rate_hz)),
        **{f"50 mV, {ms} ms tail": partial(_one_tail, tail_ms=ms) for ms in _TAILS_MS},
    }
    rows = [["Artefact", "Pulses", "Circular SD at the pulses", "200 ms later"]]
    for name, shapes in kinds.items():
        runs = [
            _closed_loop(tracker, raw, shapes(tracker.device.rate_hz))
            for rhythm, tracker, raw in fitted
            if rhythm != "theta"
        ]
        errors = [np.concatenate(each) for each in zip(*runs, strict=True)]
        spreads = (f"{score_errors(each).csd_deg:.1f}°" for each in errors)
        rows.append([name, str(len(errors[0])), *spreads])
    return rows


def _one_tail(rate_hz: float, tail_ms: float) -> list[Array]:
    return [decaying(rate_hz, tail_ms)]


def precision_table(fitted: Fitted) -> list[list[str]]:
    rows = [["`--max-error`", "Pulses", "Circular SD", "RMS expected error"]]
    for limit in (None, 30, 20):
        errors, expected = [], []
        for _, tracker, raw in fitted:
            tracker = tracker.with_protocol(kfgen.Protocol(min_interval_s=1, max_error_deg=limit))
            run = kfgen.simulate(tracker, raw)
            truth = ReferencePhase.of(tracker, extract_signal(raw, tracker.spatial))
            times = run.trigger_time[truth.known(run.trigger_time)]
            law = error_law(tracker.levels)
            errors += list(truth.phase(times) - np.pi)
            expected += [
                expected_error_deg(law, uv) for uv in np.interp(times, run.time, run.amplitude)
            ]
        spreads = (
            score_errors(np.array(errors)).csd_deg,
            np.sqrt(np.mean(np.square(np.array(expected)))),
        )
        rows.append([f"{limit or 'none'}", str(len(errors)), *(f"{sd:.1f}°" for sd in spreads)])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that tools/public.py describes")
    data, fitted = parser.parse_args().data, []
    logging.getLogger("kfgen").setLevel(logging.ERROR)
    for case in CASES:
        first, second = case.halves(data)
        tracker = kfgen.fit(first, spatial=case.spatial, band=case.band, holdout=0)
        fitted.append((case.rhythm, tracker, second))
    for table in (gate_table, precision_table, tacs_table, partial(artefact_table, data=data)):
        print_markdown(table(fitted))


if __name__ == "__main__":
    main()
