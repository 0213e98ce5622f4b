"""Made-up experiments whose truth is known."""

import mne
import numpy as np

from kfgen.simulation.pulse_table import Event

SFREQ = 500.0
RHYTHM_HZ = 10.0


def make_log(targets_deg, shams=(), burst=1, lead_ms=0.0, seed=0):
    """Pulses 2 to 3 s apart, each due exactly at its target phase of `make_raw`'s rhythm."""
    rng = np.random.default_rng(seed)
    cycles = np.cumsum(rng.integers(20, 30, len(targets_deg))) + np.asarray(targets_deg) / 360
    return [
        Event(
            onset=float(cycles[n] / RHYTHM_HZ - lead_ms / 1e3 + position / 100),
            duration=0.001,
            trial_type=f"{'sham_' * (n in shams)}phase_{target:.0f}",
            sample=int(cycles[n] / RHYTHM_HZ * SFREQ),
            sham=n in shams,
            position=position,
            target_deg=float(target),
            amplitude_uv=float(rng.uniform(5, 15)),
            lead_ms=lead_ms,
        )
        for n, target in enumerate(targets_deg)
        for position in range(burst)
    ]


def make_raw(log, clock=(1.0, 0.0), first_samp=0):
    """A cosine in noise with an artefact at each real pulse; `clock` is (rate, offset)."""
    time = np.arange(round((log[-1].onset + 3 + clock[1]) * SFREQ)) / SFREQ
    uv = 20 * np.cos(2 * np.pi * RHYTHM_HZ * (time - clock[1]) / clock[0])
    uv += np.random.default_rng(0).normal(0, 3, len(time))
    for event in log:
        at = round(np.polyval(clock, event.onset) * SFREQ)
        if not event.sham and at >= 0:
            uv[at : at + 40] += 50_000 * np.exp(-np.arange(40) / 5)
    info = mne.create_info(["C3"], SFREQ, "eeg")
    return mne.io.RawArray(uv[None] * 1e-6, info, first_samp, verbose="error")


def write_table(path, columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path
