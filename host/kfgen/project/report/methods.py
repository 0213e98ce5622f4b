"""A methods paragraph with one fit's parameters."""

from kfgen import __version__
from kfgen.project.report.summary import (
    describe_gates,
    describe_score,
    describe_second,
    describe_state,
    describe_trigger,
)
from kfgen.tracker import Tracker

_REFERENCES = {
    "fir": "a forward-backward FIR band-pass ten cycles long",
    "zrenner": "the 15 zero-phase filters of Zrenner et al. (2020)",
}


def _hz(values: tuple[float, ...]) -> str:
    return ", ".join(f"{value:.3g}" for value in values) + " Hz"


def methods_paragraph(tracker: Tracker) -> str:
    settings, design, device = tracker.settings, tracker.filter, tracker.device
    recording, reference = tracker.recording, _REFERENCES[settings.reference]
    low, high = settings.band_hz
    notches = f" and notches at {_hz(design.notch_hz)}" if design.notch_hz else ""
    noise = (
        f"coloured (corners at {_hz(design.corner_hz)}) and white" if design.corner_hz else "white"
    )
    objective = {
        "reference": f"minimise the squared error against {reference}",
        "likelihood": "maximise Whittle's likelihood",
    }[settings.objective]
    output = "a least-squares readout of all states" if settings.model == "bank" else "its state"
    sentences = [
        f"The phase at {low:g}-{high:g} Hz was tracked with kfgen {__version__}.",
        f"The signal ({tracker.spatial.description}), sampled at {device.rate_hz:g} Hz, passed a "
        f"first-order high-pass at {design.dc_corner_hz:.3g} Hz{notches}.",
        f"A steady-state Kalman filter modelled it as damped oscillation (Matsuda and Komaki, "
        f"2017) at {_hz(design.freq_hz)}, of bandwidth {_hz(design.bandwidth_hz)}, in {noise} "
        f"noise; {output} gave the analytic signal {device.lead_ms:g} ms ahead.",
        f"A genetic algorithm (seed {settings.seed}) fitted the model to the first "
        f"{recording.fitted_s:.0f} s of a {recording.duration_s:.0f} s calibration recording, to "
        f"{objective}.",
        f"The spectral peak was at {tracker.rhythm.freq_hz:.1f} Hz, {tracker.rhythm.snr_db:.1f} dB "
        "above a power law fitted on both sides of the band.",
        f"The output was {describe_trigger(tracker)}. Gates: {describe_gates(tracker)}.",
    ]
    if second := describe_second(tracker):
        protocol = tracker.protocol
        waits = "; ".join(
            f"{condition.name} trials waited for {state}"
            for condition in protocol.condition
            if (state := describe_state(condition, protocol.second_tolerance_deg))
        )
        sentences.append(f"A second rhythm ({second}) was tracked in the same way, and {waits}.")
    if tracker.score:
        sentences.append(
            "Replayed offline on the rest of the recording, the 32-bit fixed-point code was scored "
            f"against {reference}: {describe_score(tracker.score)}."
        )
    return " ".join(sentences)
