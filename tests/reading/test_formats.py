"""Binary formats: one signal must come back the same from each, and damage must be named."""

import pickle

import edfio
import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from kfgen import InputError, read_recording
from kfgen.reading.channels.health import signal_channels
from reading.samples import NAMES, SFREQ, make_raw, make_uv, microvolts, save, save_xdf

UV = make_uv()
FILES = ["rec_raw.fif", "rec.edf", "rec.vhdr", "rec.csv"]


def assert_same(raw, names=NAMES):
    assert raw.info["sfreq"] == SFREQ
    assert signal_channels(raw) == names
    assert_allclose(microvolts(raw), UV, atol=0.005)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_formats_agree_in_any_case_and_any_folder(tmp_path, name, case):
    folder = tmp_path / "séance 1 (José)"
    folder.mkdir()
    save(make_raw(UV), folder / name)
    for file in list(folder.iterdir()):
        file.rename(folder / case(file.name))
    assert_same(read_recording(folder / case(name)))


@pytest.mark.parametrize("name", FILES[:3])
def test_samples_stay_on_disk(tmp_path, name):
    assert not read_recording(save(make_raw(UV), tmp_path / name)).preload


@pytest.mark.parametrize("unit, scale", [("uV", 1), ("uv", 1), ("mV", 1e-3), ("nV", 1e3), ("", 1)])
def test_edf_units(tmp_path, unit, scale):
    signals = [
        edfio.EdfSignal(row * scale, SFREQ, label=name, physical_dimension=unit)
        for name, row in zip(NAMES, UV, strict=True)
    ]
    fast = edfio.EdfSignal(np.sin(np.arange(8000)), 1000, label="EMG", physical_dimension="mV")
    edfio.Edf([*signals, fast]).write(tmp_path / "rec.edf")
    assert_same(read_recording(tmp_path / "rec.edf"))


def test_units_correct_a_header_that_is_wrong(tmp_path):
    path = save(make_raw(UV * 1e6), tmp_path / "rec_raw.fif")
    assert_same(read_recording(path, units="uV"))


def test_sfreq_may_not_contradict_the_file(tmp_path):
    with pytest.raises(InputError, match=r"states 250 Hz.*--sfreq is 500"):
        read_recording(save(make_raw(UV), tmp_path / "rec.edf"), sfreq=500)


def test_an_edf_under_the_ending_of_bdf_is_refused(tmp_path):
    path = save(make_raw(UV), tmp_path / "rec.edf").rename(tmp_path / "rec.bdf")
    with pytest.raises(InputError, match="it is EDF"):
        read_recording(path)


@pytest.mark.parametrize("name", ["rec.nxe", "REC.NXE"])
def test_nexstim(tmp_path, name):
    counts = np.rint(make_uv(2, 1450, channels=64) * 13).astype("<i2")
    counts.T.tofile(tmp_path / name)
    raw = read_recording(tmp_path / name)
    assert (raw.info["sfreq"], len(signal_channels(raw))) == (1450, 60)
    assert_allclose(microvolts(raw), counts[4:] * 0.0763, rtol=1e-3)


def test_brainvision_companions(tmp_path, caplog):
    save(make_raw(UV), tmp_path / "rec.vhdr")
    assert_same(read_recording(tmp_path / "rec.eeg"))
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("renamed"))
    assert_same(read_recording(tmp_path / "renamed.vhdr"))
    (tmp_path / "renamed.vmrk").unlink()
    assert_same(read_recording(tmp_path / "renamed.vhdr"))
    assert "marker file 'rec.vmrk' is missing" in caplog.text
    (tmp_path / "renamed.eeg").unlink()
    with pytest.raises(InputError, match=r"'rec\.eeg' is missing"):
        read_recording(tmp_path / "renamed.vhdr")


@pytest.mark.parametrize("name", [*FILES, "rec.npy", "rec.mat", "rec.xdf"])
@pytest.mark.parametrize("kept", [0, 0.002, 0.1, 0.503, 0.9991])
def test_a_truncated_file_is_refused_or_gives_its_true_start(tmp_path, name, kept):
    path = tmp_path / name
    writers = {
        ".npy": lambda: np.save(path, UV),
        ".mat": lambda: savemat(path, {"data": UV}),
        ".xdf": lambda: save_xdf(path, [eeg_stream()]),
    }
    writers.get(path.suffix, lambda: save(make_raw(UV), path))()
    cut = path.with_suffix(".eeg") if path.suffix == ".vhdr" else path
    cut.write_bytes(cut.read_bytes()[: int(kept * cut.stat().st_size)])
    try:
        read = microvolts(read_recording(path, sfreq=SFREQ, units="uV"))
    except InputError as error:
        assert name in str(error)
    else:
        assert_allclose(read, UV[:, : read.shape[1]], atol=0.005)


@pytest.mark.parametrize("array", [UV, UV.T, UV.astype(">f4")])
def test_npy_in_either_orientation(tmp_path, array):
    np.save(tmp_path / "rec.npy", array)
    assert_same(read_recording(tmp_path / "rec.npy", sfreq=SFREQ), ["ch1", "ch2", "ch3"])
    with pytest.raises(InputError, match="--sfreq"):
        read_recording(tmp_path / "rec.npy")


def test_numbers_that_could_be_in_several_units_need_the_option(tmp_path):
    np.save(tmp_path / "rec.npy", UV / 1000)
    with pytest.raises(InputError, match="--units"):
        read_recording(tmp_path / "rec.npy", sfreq=SFREQ)
    assert_allclose(microvolts(read_recording(tmp_path / "rec.npy", sfreq=SFREQ, units="mV")), UV)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["objects.npy", "objects.npz", "pickle.npy"])
def test_never_unpickles(tmp_path, name):
    path, trap = tmp_path / name, np.array([Trap(tmp_path / "sprung")])
    if name == "pickle.npy":
        path.write_bytes(pickle.dumps(trap))
    else:
        (np.savez if path.suffix == ".npz" else np.save)(path, trap)
    with pytest.raises(InputError, match="never unpickles"):
        read_recording(path, sfreq=SFREQ)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    "variables",
    [
        {"data": UV.T, "Fs": SFREQ, "labels": np.array(NAMES, object)},
        {"ft": {"trial": UV, "fsample": SFREQ, "label": np.array(NAMES, object)}},
        {"t": np.arange(UV.shape[1]) / SFREQ, **dict(zip(NAMES, UV, strict=True))},
    ],
)
def test_mat(tmp_path, variables):
    savemat(tmp_path / "rec.mat", variables)
    assert_same(read_recording(tmp_path / "rec.mat"))


def test_mat_v73(tmp_path):
    with h5py.File(tmp_path / "rec.mat", "w", userblock_size=512) as file:
        for name, value in {"eeg": UV.T, "srate": [[SFREQ]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "rec.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_same(read_recording(tmp_path / "rec.mat"), ["ch1", "ch2", "ch3"])


@pytest.mark.parametrize(
    "variables, cause",
    [({"a": UV, "b": UV}, "'a', 'b' could hold"), ({"data": np.stack([UV, UV])}, "epochs")],
)
def test_ambiguous_mat(tmp_path, variables, cause):
    savemat(tmp_path / "rec.mat", variables)
    with pytest.raises(InputError, match=cause):
        read_recording(tmp_path / "rec.mat", sfreq=SFREQ)


def eeg_stream(name="amp", uv=UV):
    return name, "EEG", SFREQ, NAMES, 100 + np.arange(uv.shape[1]) / SFREQ, uv.T


def test_xdf_takes_the_eeg_stream_and_the_markers(tmp_path):
    gaze = "eyes", "Gaze", 500, ["x"], 100 + np.arange(4000) / 500, np.ones((4000, 1))
    cues = "cues", "Markers", 0, ["cue"], [102.0], ["move"]
    raw = read_recording(save_xdf(tmp_path / "rec.xdf", [gaze, cues, eeg_stream()]))
    assert_same(raw)
    assert [(note["onset"], note["description"]) for note in raw.annotations] == [(2.0, "move")]


def test_xdf_with_two_eeg_streams_needs_a_name(tmp_path):
    path = save_xdf(tmp_path / "rec.xdf", [eeg_stream("left", -UV), eeg_stream("right")])
    with pytest.raises(InputError, match=r"'left', 'right'.*rec\.xdf#left"):
        read_recording(path)
    assert_same(read_recording(f"{path}#right"))


def test_paths_and_limits(tmp_path):
    np.save(tmp_path / "wide.npy", np.zeros((1025, 1026), np.int8))
    (tmp_path / "rec.docx").write_text("words")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501_000_000)
    for name, cause in {
        "absent.edf": "No such file",
        ".": "folder",
        "rec.docx": "not that of a known format",
        "wide.npy": "limit is 1024",
        "huge.csv": "limit for this kind of file is 500 MB",
    }.items():
        with pytest.raises(InputError, match=cause):
            read_recording(tmp_path / name, sfreq=SFREQ)


@pytest.mark.parametrize("sfreq", [0, -250, 1e6, np.nan])
def test_impossible_rates(tmp_path, sfreq):
    with pytest.raises(InputError, match="outside the limits"):
        read_recording(tmp_path / "rec.npy", sfreq=sfreq)
