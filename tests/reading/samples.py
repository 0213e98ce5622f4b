"""A small known recording, and writers that save it as labs' software does."""

import struct

import mne
import numpy as np

from kfgen.reading.channels.health import signal_channels

SFREQ = 250.0
NAMES = ["C3", "Cz", "C4"]


def make_uv(seconds=8.0, sfreq=SFREQ, channels=3, seed=0):
    """A waxing 10 Hz rhythm in red noise, to three decimals so that text holds it exactly."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * sfreq)) / sfreq
    freqs = np.fft.rfftfreq(len(time), 1 / sfreq)
    noise = np.fft.irfft(
        np.fft.rfft(rng.normal(size=(channels, len(time)))) / np.sqrt(1 + freqs), len(time)
    )
    wander = np.cumsum(rng.normal(size=len(time))) / np.sqrt(sfreq)
    rhythm = (12 + 6 * np.sin(time)) * np.cos(2 * np.pi * 10 * time + wander)
    gains = 1 / np.arange(1, channels + 1)
    return np.round(8 * noise / noise.std() + np.outer(gains, rhythm), 3)


def make_raw(uv, sfreq=SFREQ, names=NAMES, **options):
    uv = np.atleast_2d(uv)
    info = mne.create_info(list(names[: len(uv)]), sfreq, "eeg")
    return mne.io.RawArray(uv * 1e-6, info, verbose="error", **options)


def microvolts(raw):
    return raw.get_data(signal_channels(raw)) * 1e6


def as_text(columns, header=None, delimiter=","):
    rows = [delimiter.join(f"{value:.14g}" for value in row) for row in np.transpose(columns)]
    return "\n".join([delimiter.join(header), *rows] if header else rows) + "\n"


def save(raw, path):
    """Save by the path's ending: FIF, EDF, BrainVision or CSV."""
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    elif path.suffix == ".csv":
        header = ["time (s)", *(f'"{name} (uV)"' for name in raw.ch_names)]
        path.write_text(as_text([raw.times, *raw.get_data() * 1e6], header), "utf-8")
    else:
        raw.export(path, verbose="error")
    return path


def save_xdf(path, streams):
    """Each stream is (name, type, rate, labels, stamps, rows); text rows are markers."""

    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, labels, stamps, rows) in enumerate(streams, 1):
        text = isinstance(rows[0], str)
        channels = "".join(
            f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
        )
        header = (
            f"<info><name>{name}</name><type>{kind}</type>"
            f"<channel_count>{len(labels)}</channel_count><nominal_srate>{rate}</nominal_srate>"
            f"<channel_format>{'string' if text else 'double64'}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        samples = b"".join(
            b"\x08"
            + struct.pack("<d", stamp)
            + (bytes([1, len(row)]) + row.encode() if text else np.array(row, "<f8").tobytes())
            for stamp, row in zip(stamps, rows, strict=True)
        )
        stream = struct.pack("<I", number)
        data += chunk(2, stream + header.encode())
        data += chunk(3, stream + b"\4" + struct.pack("<I", len(rows)) + samples)
    path.write_bytes(data)
    return path
