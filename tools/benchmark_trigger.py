"""Measure the gates, the tACS output and coasting: python -m tools.benchmark_trigger DATA"""

import argparse
import logging
from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw
from tools.artefact import with_artefacts
from tools.markdown import print_markdown
from tools.public import CASES

import kfgen
from kfgen.reading.extract import extract_signal
from kfgen.reading.names import canonical_name
from kfgen.signals.circular import score_errors, wrap
from kfgen.simulation.reference_phase import ReferencePhase
from kfgen.simulation.summary import summarise

_GROUPS = {"mu and alpha": ("mu", "alpha"), "theta": ("theta",)}
_FEWEST_PULSES = 5
_TAILS_MS = (2, 5, 10, 20)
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
        "stability, 45°": {"stability_deg": 45},
        "amplitude, median (the default)": amplitude,
        "amplitude, 0.7 quantile": {"amplitude_quantile": 0.7},
        "median and 90°": stability | amplitude,
        "median, 90°, blink and range": artefacts | stability | amplitude,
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


def artefact_table(fitted: Fitted) -> list[list[str]]:
    rows = [["Tail", "Circular SD", "undisturbed", "Median difference"]]
    for tail_ms in _TAILS_MS:
        disturbed, calm = [], []
        for _, tracker, raw in (entry for entry in fitted if entry[0] != "theta"):
            tracker = tracker.with_protocol(kfgen.Protocol(min_interval_s=1))
            phase, pulses = with_artefacts(tracker, raw, tail_ms)
            run = kfgen.simulate(tracker, raw, armed=False)
            truth = ReferencePhase.of(tracker, extract_signal(raw, tracker.spatial))
            at = pulses + round(0.2 * tracker.device.rate_hz)
            at = at[truth.known(run.time[at])]
            disturbed.extend(phase[at] - truth.phase(run.time[at]))
            calm.extend(run.phase[at] - truth.phase(run.time[at]))
        spreads = [score_errors(np.array(errors)).csd_deg for errors in (disturbed, calm)]
        difference = np.degrees(np.median(np.abs(wrap(np.subtract(disturbed, calm)))))
        rows.append([f"{tail_ms} ms", *(f"{value:.1f}°" for value in (*spreads, difference))])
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
    for table in (gate_table, tacs_table, artefact_table):
        print_markdown(table(fitted))


if __name__ == "__main__":
    main()
