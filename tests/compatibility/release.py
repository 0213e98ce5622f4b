"""What release 0.1.0 stored and did, and how today's kfgen is held against it.

The release wrote every file in `stored/` from synthetic data, and `pins/` describes the release.
Never refresh either to make a test pass: additions pass as they are. Use the public API only.
"""

import hashlib
import json
from collections.abc import Mapping
from numbers import Number
from pathlib import Path

import mne
import numpy as np
from scipy.signal import lfilter

HERE = Path(__file__).parent
STORED = HERE / "stored"
TRACKERS = {name: STORED / f"{name}.json" for name in ("gates", "schedule", "tacs", "board")}
TRACKERS["plain"] = HERE.parent / "project" / "format-1.json"
GATES = (
    *("disarmed", "budget", "interval", "blanking", "missing", "railed", "flat", "saturated"),
    *("settling", "blink", "range", "stability", "amplitude", "tolerance"),
)


def document(name):
    return json.loads(TRACKERS[name].read_text("utf-8"))


def pins(file):
    """Each line is `subject: fact; fact`."""
    lines = (HERE / "pins" / f"{file}.txt").read_text("utf-8").splitlines()
    return {name: set(facts.split("; ")) for name, facts in (x.split(": ", 1) for x in lines)}


def assert_kept(file, today):
    """Every pinned fact still holds, and nothing old requires anything new."""
    released = pins(file)
    lost = {
        name: {"released": sorted(gone), "today": today.get(name)}
        for name, facts in released.items()
        if (gone := facts - {"required", *today.get(name, ())})
    }
    assert not lost, f"changed since the release: {json.dumps(lost, indent=1)}"
    demanded = [
        name
        for name, facts in today.items()
        if "required" in facts and name not in released and name.rpartition(" ")[0] in released
    ]
    assert not demanded, f"newly required: {demanded}"


def shape(name, value):
    """The kind of `value`, and of each key, first item and public attribute below it."""
    if value is None:
        return {name: ["exists"]}
    for kind, word in ((bool | np.bool_, "bool"), (Number, "number"), (str, "text")):
        if isinstance(value, kind):
            return {name: ["exists", word]}
    if isinstance(value, np.ndarray):
        return {name: ["exists", f"array of {value.ndim} axes"]}
    if callable(value):
        return {}
    if isinstance(value, list | tuple):
        word, parts = "sequence", {"[]": value[0]} if value else {}
    elif isinstance(value, Mapping):
        word, parts = "mapping", {f"[{key}]": item for key, item in value.items()}
    else:
        word, parts = "exists", {f".{each}": getattr(value, each) for each in attributes(value)}
    found = {name: ["exists", word]}
    for suffix, part in parts.items():
        found |= shape(name + suffix, part)
    return found


def attributes(value):
    """The public names, without those that pydantic and Python give every such class."""
    bases = (value if isinstance(value, type) else type(value)).__mro__
    foreign = {n for base in bases if not base.__module__.startswith("kfgen") for n in dir(base)}
    return [name for name in dir(value) if name[0] != "_" and name not in foreign]


def digest(values):
    return hashlib.sha256(np.rint(values).astype("<i8").tobytes()).hexdigest()[:16]


def counts(stored):
    """40 s of (samples, channels) for a stored tracker, and the lost samples. Integers only."""
    rate, width = round(stored["device"]["rate_hz"]), len(stored["channels"])
    n = np.arange(40 * rate, dtype=np.int64)
    ms = n * 1000 // rate

    def during(start_ms, length_ms):
        return (start_ms <= ms) & (ms < start_ms + length_ms)

    # A rhythm of parabolas that waxes and wanes, drifts in frequency and twice turns over.
    step = 4096 * round(sum(stored["settings"]["band_hz"]) * 8) // rate + abs(ms // 500 % 16 - 8)
    turn = (np.cumsum(step) + 32768 * during(9000, 18000)) % 65536 - 32768
    wave = turn * (32768 - abs(turn)) // 2**18 * (20 + abs(ms % 3400 - 1700) // 12) // 128
    noise = hashlib.shake_128(b"kfgen").digest(len(n) * width)
    rows = np.frombuffer(noise, np.int8).reshape(-1, width) + 900 * np.arange(width)
    rows[:, 0] += wave
    rows[during(6000, 200), -1] += 20_000  # a blink
    rows[during(12_000, 60), 0] += 15_000  # a movement
    rows[during(19_000, 80), 0] = 2**23 - 1  # the rails
    rows[during(19_080, 20), 0] = -(2**23)
    rows[during(23_000, 400), 0] = 77  # flat
    rows[during(31_000, 100), 0] += 4_000_000  # beyond the filter's range
    return rows, during(15_000, 300) | (n == 35 * rate)


def recording(stored):
    """The same at the device's rate and scale, so that `simulate` gets those very counts."""
    (rows, lost), device = counts(stored), stored["device"]
    volts = np.where(lost, np.nan, rows.T * device["uv_per_count"] * 1e-6)
    info = mne.create_info(stored["channels"], device["rate_hz"], "eeg")
    return mne.io.RawArray(volts, info, verbose="error")


def save_device_recording(folder):
    """The recording of `device.tsv`, as the release's modelled board made and saved it.

    The pin `session` holds the digest of the release's own counts.
    """
    stored, rng = document("board"), np.random.default_rng(0)
    rate, levels, size = stored["device"]["rate_hz"], stored["levels"], 15_000
    pole = np.exp((2j * np.pi - np.pi / 20) * levels["rhythm_hz"] / rate)
    drive = rng.normal(size=(size, 2)) @ [1, 1j]
    drive[1:] *= np.sqrt(1 - abs(pole) ** 2)
    gain = (np.fft.rfftfreq(size, 1 / rate) ** 2 + 0.25) ** -0.375
    pink = np.fft.irfft(np.fft.rfft(rng.normal(size=size)) * gain)
    wave = lfilter([1], [1, -pole], drive).real + 0.4 * (pink - pink.mean()) / pink.std()
    uv, uv_per_count = levels["amplitude_uv"][50] * wave, stored["device"]["uv_per_count"]
    rows = np.rint(rng.normal(uv) / uv_per_count)[None, :8118]

    info = mne.create_info(["C3"], rate, "eeg")
    info["description"] = (
        'kfgen recording {"format":1,"target":"teensy41","source":"ads1299","rate_hz":250.0,'
        '"inputs":["C3"],"modelled":true}'
    )
    raw = mne.io.RawArray(rows * (uv_per_count * 1e-6), info, verbose="error")
    path = Path(folder, "device_raw.fif")
    raw.set_meas_date(1_797_848_279).save(path, fmt="double", verbose="error")
    return path
