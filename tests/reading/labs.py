"""One session, and a writer for each lab's format, which stores it as that lab's software does.

A session is described in true time. A writer leaves out what was paused or lost, and keeps as much
of the rest as its format can carry.
"""

import json
import struct
from dataclasses import dataclass, field

import edfio
import mne
import numpy as np
from scipy.io import savemat

from reading.samples import as_text, make_uv, save_xdf

SFREQ, SECONDS = 500, 40
RING = ("C3", "FC1", "FC5", "CP1", "CP5")
UV = make_uv(SECONDS, SFREQ, channels=len(RING))
PULSES = 700 + np.cumsum(np.random.default_rng(1).integers(450, 800, 29))
"""In samples."""


@dataclass
class Session:
    uv: np.ndarray = field(default_factory=lambda: UV)
    names: tuple = RING
    gaps: tuple = ()
    """The first sample and the one past the last of each stretch that was not recorded."""
    notes: tuple = ()
    """First sample, length in samples, and text."""
    line: np.ndarray | None = None
    bads: tuple = ()
    reference: str = ""
    stated_hz: float = SFREQ

    def __post_init__(self):
        self.kept = np.arange(self.uv.shape[1])
        for start, stop in self.gaps:
            self.kept = self.kept[(self.kept < start) | (self.kept >= stop)]
        self.joins = np.flatnonzero(np.diff(self.kept) > 1) + 1
        self.runs = np.split(self.kept, self.joins)
        self.recorded_notes = [
            (int(np.searchsorted(self.kept, at)), length, text)
            for at, length, text in self.notes
            if at in self.kept
        ]

    def channels(self, line_name="Trigger"):
        """Return the names and the recorded rows, with the trigger line last."""
        if self.line is None:
            return list(self.names), self.uv[:, self.kept]
        return [*self.names, line_name], np.vstack([self.uv, self.line])[:, self.kept]


def fif(session, folder):
    names, rows = session.channels("STI 014")
    kinds = ["stim" if name == "STI 014" else "eeg" for name in names]
    volts = rows * np.where(np.array(kinds) == "eeg", 1e-6, 1)[:, None]
    parts = np.split(volts, session.joins, axis=1)
    info = mne.create_info(names, SFREQ, kinds)
    raw = mne.concatenate_raws([mne.io.RawArray(part, info, first_samp=1234) for part in parts])
    for at, length, text in session.recorded_notes:
        raw.annotations.append(raw.first_time + at / SFREQ, length / SFREQ, text)
    raw.info["bads"] = list(session.bads)
    if session.reference:
        raw.set_eeg_reference(["CP5"])
    raw.save(folder / "rec_raw.fif")
    return folder / "rec_raw.fif"


def edf(session, folder, kind="edf", line_hz=SFREQ):
    """Pauses last whole seconds. The annotations keep clock time."""
    signal, whole = {
        "edf": (edfio.EdfSignal, edfio.Edf),
        "bdf": (edfio.BdfSignal, edfio.Bdf),
    }[kind]
    suffix = f"-{session.reference}" * bool(session.reference)
    signals = [
        signal(row, SFREQ, label=name + suffix, physical_dimension="uV", physical_range=(-300, 300))
        for name, row in zip(session.names, session.uv, strict=True)
    ]
    if session.line is not None:
        line = session.line[np.arange(SECONDS * line_hz) * SFREQ // line_hz] * 1.0
        stored = {"physical_range": (-(2**23), 2**23 - 1)} if kind == "bdf" else {}
        signals.append(signal(line, line_hz, label="Status" if stored else "Trigger", **stored))
    notes = [edfio.EdfAnnotation(at / SFREQ, n / SFREQ, text) for at, n, text in session.notes]
    data = whole(signals, annotations=notes, data_record_duration=1).to_bytes()
    size = int(data[184:192])
    header, records = bytearray(data[:size]), np.frombuffer(data[size:], "u1").reshape(SECONDS, -1)
    records = records[session.kept[::SFREQ] // SFREQ]
    header[236:244] = str(len(records)).ljust(8).encode()
    header[196:197] = b"D" if session.gaps else b"C"
    (folder / f"rec.{kind}").write_bytes(header + records.tobytes())
    return folder / f"rec.{kind}"


def bdf(session, folder):
    return edf(session, folder, "bdf")


def brainvision(session, folder):
    names, rows = session.channels()
    marks = [("New Segment", "", at, 1) for at in (0, *session.joins)]
    marks += [("Comment", text, at, length) for at, length, text in session.recorded_notes]
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=rec.eeg\n"
    (folder / "rec.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{n}={a},{b},{at + 1},{k},0\n" for n, (a, b, at, k) in enumerate(marks, 1))
    )
    (folder / "rec.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=rec.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(names)}\n"
        f"SamplingInterval={10**6 // SFREQ}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\n"
        + "".join(f"Ch{n}={name},{session.reference},1,uV\n" for n, name in enumerate(names, 1))
    )
    rows.T.astype("<f4").tofile(folder / "rec.eeg")
    return folder / "rec.vhdr"


def eeglab(session, folder):
    """A boundary lies between two samples, and lasts as long as what was cut out."""
    names, rows = session.channels()
    events = [(text, at + 1.0, length) for at, length, text in session.recorded_notes]
    cuts = zip(session.joins, session.gaps, strict=True)
    events += [("boundary", at + 0.5, stop - start) for at, (start, stop) in cuts]
    fields = {
        "data": "rec.fdt",
        "srate": float(SFREQ),
        "nbchan": len(names),
        "pnts": rows.shape[1],
        "trials": 1,
        "xmin": 0.0,
        "ref": session.reference or "common",
        "chanlocs": np.array([(name,) for name in names], [("labels", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")]),
        "etc": {"badchans": [names.index(name) + 1 for name in session.bads]},
    }
    savemat(folder / "rec.set", {"EEG": fields})
    rows.T.astype("<f4").tofile(folder / "rec.fdt")
    return folder / "rec.set"


def xdf(session, folder, jitter_s=3e-4):
    """Each packet of ten samples is stamped with its own error. A stretch is two markers."""
    names, rows = session.channels()
    errors_s = np.random.default_rng(0).normal(0, jitter_s, session.uv.shape[1])[session.kept // 10]
    stamps = 900 + session.kept / SFREQ + errors_s
    streams = [("amp", "EEG", session.stated_hz, names, stamps, rows.T)]
    marks = [(at, text + "_start" * bool(length)) for at, length, text in session.notes]
    marks += [(at + length, f"{text}_end") for at, length, text in session.notes if length]
    if marks:
        at, texts = zip(*sorted(marks), strict=True)
        streams.append(("cues", "Markers", 0, ["cue"], 900 + np.array(at) / SFREQ, texts))
    return save_xdf(folder / "rec.xdf", streams)


def csv(session, folder):
    names, rows = session.channels()
    table = as_text([session.kept / SFREQ, *rows], ["time (s)", *names])
    (folder / "rec.csv").write_text(f"# Sample Rate = {session.stated_hz}\n# Units: uV\n{table}")
    return folder / "rec.csv"


def _variables(session):
    names, rows = session.channels()
    times = {"times": session.kept / SFREQ, "fs": session.stated_hz}
    return {"data": rows, "labels": names, "bads": list(session.bads), "unit": "uV", **times}


def npz(session, folder):
    np.savez(folder / "rec.npz", **_variables(session))
    return folder / "rec.npz"


def mat(session, folder):
    savemat(folder / "rec.mat", _variables(session))
    return folder / "rec.mat"


def easy(session, folder):
    line = 0 * session.kept if session.line is None else session.line[session.kept]
    gravity = np.tile([[12], [-30], [9807]], len(line))
    clock_ms = 1_600_000_000_000 + session.kept * 1000 // SFREQ
    columns = [*session.uv[:, session.kept] * 1000, *gravity, line, clock_ms]
    np.savetxt(folder / "rec.easy", np.transpose(columns), "%.0f", "\t")
    (folder / "rec.info").write_text(
        f"EEG sampling rate: {session.stated_hz} Samples/second\nEEG montage:\n"
        + "".join(f"\tChannel {n}: {name}\n" for n, name in enumerate(session.names, 1))
    )
    return folder / "rec.easy"


def persyst(session, folder):
    """Its time of day passes midnight."""
    names, rows = session.channels()
    np.rint(rows.T * 100).astype("<i4").tofile(folder / "rec.dat")
    starts = [(at, (86_390 + session.kept[at] / SFREQ) % 86_400) for at in (0, *session.joins)]
    (folder / "rec.lay").write_text(
        f"[FileInfo]\nFile=rec.dat\nFileType=Interleaved\nSamplingRate={SFREQ}\nHeaderLength=0\n"
        f"Calibration=0.01\nWaveformCount={len(names)}\nDataType=7\n[ChannelMap]\n"
        + "".join(f"{name}={n}\n" for n, name in enumerate(names, 1))
        + "[SampleTimes]\n"
        + "".join(f"{at}={time_s}\n" for at, time_s in starts)
        + "[Comments]\n"
        + "".join(f"{a / SFREQ},{n / SFREQ},0,65542,{t}\n" for a, n, t in session.recorded_notes)
    )
    return folder / "rec.lay"


def neuroscan(session, folder, dtype="<i4", counted=False):
    names, rows = session.channels()
    samples = np.rint(rows.T * 100).astype(dtype).tobytes()
    header = bytearray(900 + 75 * len(names))
    header[:11], header[225:243] = b"Version 3.0", b"03/04/21\0\x0012:00:00"
    struct.pack_into("<H4xH", header, 370, len(names), SFREQ)
    struct.pack_into("<i", header, 864, rows.shape[1] * counted)
    struct.pack_into("<i4xi", header, 886, len(header) + len(samples), 1)
    for n, name in enumerate(names):
        entry = name.encode(), name in session.bads, n, n % 2, 204.8, 0.01
        struct.pack_into("<10s4xB4xff32xf8xf", header, 900 + 75 * n, *entry)
    (folder / "rec.cnt").write_bytes(header + samples + struct.pack("<Bii", 2, 0, 0))
    return folder / "rec.cnt"


def neurone(session, folder):
    """Each run is a phase, in two files. The protocol lists the inputs out of order."""
    names, rows = session.channels()
    ranges = {"RangeMinimum": -4e8, "RangeMaximum": 4e8}
    ranges |= {"RangeAsCalibratedMinimum": -4e5, "RangeAsCalibratedMaximum": 4e5, "Unit": "µV"}
    inputs = [
        "".join(f"<{k}>{v}</{k}>" for k, v in {"Name": name, "InputNumber": n, **ranges}.items())
        for n, name in enumerate(names, 8)
    ]
    folder = folder / "2021-03-04T120000"
    folder.mkdir()
    (folder / "Protocol.xml").write_text(
        '<DataSetGeneralProtocol xmlns="http://www.megaemg.com/DataSetGeneralProtocol.xsd">'
        f"<TableProtocol><ActualSamplingFrequency>{SFREQ}</ActualSamplingFrequency></TableProtocol>"
        + "".join(f"<TableInput>{each}</TableInput>" for each in inputs[::-1])
        + "</DataSetGeneralProtocol>",
        "utf-8",
    )
    phases = zip(session.runs, np.split(rows, session.joins, axis=1), strict=True)
    for number, (run, part) in enumerate(phases, 1):
        (phase := folder / str(number)).mkdir()
        for piece, half in enumerate(np.array_split(part, 2, axis=1), 1):
            np.rint(half.T * 1000).astype("<i4").tofile(phase / f"{piece}.bin")
        events, texts = b"", b""
        for at, text in ((at, text) for at, _, text in session.notes if at in run):
            data, sample = text.encode("utf-16-le"), at - run[0]
            events += struct.pack("<8x2i8x2Q16x2Q16x", 6, 6, sample, sample, len(data), len(texts))
            texts += data
        (phase / "events.bin").write_bytes(events)
        (phase / "eventData.bin").write_bytes(texts)
    return folder


def open_ephys(session, folder):
    """The binary format of version 0.6. A gap of over a second starts a new recording."""
    names, _ = session.channels()
    rows = np.vstack([session.uv, *[session.line] * (session.line is not None)])
    stream = {"folder_name": "Board-100.Rhythm/", "sample_rate": SFREQ, "stream_name": "Rhythm"}
    channels = [{"channel_name": name, "bit_volts": 0.01, "units": "uV"} for name in names]
    messages = {"folder_name": "MessageCenter/", "channel_name": "Messages", "sample_rate": SFREQ}
    structure = {
        "GUI version": "0.6.7",
        "continuous": [{**stream, "num_channels": len(names), "channels": channels}],
        "events": [messages] * bool(session.notes),
    }
    node = folder / "2021-03-04_12-00-00" / "Record Node 101"
    for n, run in enumerate(
        np.split(session.kept, np.flatnonzero(np.diff(session.kept) > SFREQ) + 1)
    ):
        base = node / "experiment1" / f"recording{n + 1}"
        notes = [(at, text) for at, _, text in session.notes if at in run]
        signals, events = base / "continuous/Board-100.Rhythm", base / "events/MessageCenter"
        for place, samples in {signals: run, events: np.array([at for at, _ in notes])}.items():
            place.mkdir(parents=True)
            np.save(place / "sample_numbers.npy", 7000 + samples)
            np.save(place / "timestamps.npy", (7000 + samples) / SFREQ)
        np.save(events / "text.npy", np.array([text for _, text in notes], "S"))
        np.rint(rows[:, run].T * 100).astype("<i2").tofile(signals / "continuous.dat")
        (base / "structure.oebin").write_text(json.dumps(structure))
    (node / "settings.xml").write_text("<SETTINGS/>")
    return node.parent
