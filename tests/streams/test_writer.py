"""The recording that is written as it comes."""

import shutil

import mne
import numpy as np
import pytest

import kfgen
from kfgen.streams import RecordingWriter, fif

VALUES = np.random.default_rng(0).normal(size=(300, 2)) * 1e-5


def _writer(path, **options):
    return RecordingWriter(path, mne.create_info(["C3", "C4"], 100, "eeg"), **options)


def _read(path):
    return mne.io.read_raw_fif(path, verbose="error")


def test_the_file_opens_whole_even_after_half_of_any_write(tmp_path, monkeypatch):
    write, lengths = fif._Part._write, []

    def interrupted(part, position, data):
        write(part, position, data[: len(data) // 2] if len(data) > 4 else b"")
        if lengths or writer._written:
            raw = _read(shutil.copy(part.path, tmp_path / "crashed_raw.fif"))
            np.testing.assert_array_equal(raw.get_data().T, VALUES[: raw.n_times])
            lengths.append(raw.n_times)
        write(part, position, data)

    monkeypatch.setattr(fif._Part, "_write", interrupted)
    writer = _writer(tmp_path / "a_raw.fif", double=True)
    for first in range(0, 110, 10):
        writer.annotate(first / 100, "x" * 20 * first)
        writer.add(np.arange(first, first + 10), VALUES[first : first + 10])
    writer.close()
    assert lengths == sorted(lengths)
    assert set(lengths) == {25, 50, 75, 100, 110}


def test_a_long_recording_goes_on_in_further_files(tmp_path, monkeypatch):
    monkeypatch.setattr(fif, "PART_BYTES", 1800)
    writer = _writer(tmp_path / "a_raw.fif")
    writer.add(np.arange(300), VALUES)
    writer.annotate(2.9, "pulse: µ")
    writer.close()
    raw = _read(tmp_path / "a_raw.fif")
    assert len(raw.filenames) > 2
    np.testing.assert_allclose(raw.get_data().T, VALUES, rtol=1e-6)
    assert raw.annotations[0]["description"] == "pulse: µ"
    assert raw.annotations.onset == pytest.approx([2.9])


def test_lost_samples_are_bridged_and_marked_and_repeats_are_left_out(tmp_path):
    writer, numbers = _writer(tmp_path / "a_raw.fif", limit=200), np.r_[0:40, 100:300]
    writer.add(numbers[:50], np.outer(numbers[:50], [1, -1]))
    writer.add(numbers[45:], np.outer(numbers[45:], [1, -1]))
    writer.close()
    raw = _read(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(raw.get_data("C3")[0], np.arange(200), rtol=1e-6)
    assert (writer.lost, *raw.annotations.description) == (60, "BAD_lost")
    assert [*raw.annotations.onset, *raw.annotations.duration] == pytest.approx([0.4, 0.6])


def test_no_file_is_replaced_and_none_is_left_empty(tmp_path):
    _writer(tmp_path / "a_raw.fif").close()
    assert not list(tmp_path.iterdir())
    (tmp_path / "a_raw-1.fif").touch()
    with pytest.raises(kfgen.InputError, match="exists"):
        _writer(tmp_path / "a_raw.fif")
