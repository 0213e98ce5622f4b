"""Recordings of the virtual phantom, and trackers fitted to them; each is made once."""

from functools import cache

import mne

from kfgen import fit
from kfgen.bench.plan import Rhythm, synthesis
from kfgen.bench.rig import dials_for, virtual_rig
from kfgen.bench.settings import Settings
from kfgen.bench.sweep import record_phantom
from kfgen.device.recorder import recorder_project

SINE = {"signal": "sine", "freq_hz": 10}
OSCILLATOR = {"signal": "oscillator", "freq_hz": 10, "amplitude_uv": 10, "snr_db": 15}


@cache
def sine_recording():
    return record_phantom(30, **SINE)


@cache
def noisy_recording():
    """Ten minutes, straight from the converter's model: over the link they would take 15 s."""
    settings, recorder = Settings(seed=99, **OSCILLATOR), recorder_project("teensy41", ["phantom"])
    with virtual_rig(recorder, None, **dials_for(settings)) as rig:
        rig.phantom.play(synthesis(settings, Rhythm()))
        counts = rig.virtual.sample(2000, 600_000, 1)
    info = mne.create_info(["phantom"], 1000, "eeg")
    return mne.io.RawArray(counts.T * recorder.uv_per_count * 1e-6, info, verbose="error")


@cache
def sine_tracker():
    return fit(sine_recording(), holdout=0)


@cache
def noisy_tracker():
    return fit(noisy_recording(), target="teensy41", model="pink")
