"""The public recordings, against what their publishers and plainer readers say of them."""

import json

import mne
import numpy as np
import pytest

OPTIONS = {"ca1.npy": "--sfreq 1250 --units mV", "data_N3*": "--sfreq 100"}
# Rate, seconds, signal channels, and why it cannot be fitted.
FACTS = {
    "Subject00_1.edf": (500, 182, 20, None),
    "S001R02.edf": (160, 61, 64, None),
    "ca1.npy": (1250, 60, 1, None),
    "sub-testsub*.vhdr": (1000, 19, 9, "implausible units"),
    "openBCI_raw_2014*": (250, 127, 8, None),
    "data_N3*": (100, 30, 1, None),
    "test.bdf": (2048, 1, 66, "too short"),
    "test_bdf_stim_channel.bdf": (500, 10, 3, "too short"),
    "BrainFlow-RAW*": (250, 7.7, 8, "too short"),
    "test.vhdr": (1000, 7.9, 26, "too short"),
    "test_NO.vhdr": (5000, 0.4, 63, "too short"),
    "test_old_layout*.vhdr": (250, 1, 25, "too short"),
    "chtypes_edf.edf": (200, 5, 32, "too short"),
    "test.edf": (512, 6, 136, "too short"),
    "eeglab_data.set": (128, 238.3, 30, None),
    "test_raw_2021.set": (128, 10, 3, "too short"),
    "data_resting*": (200, 360, 2, None),
    "sample-eeg-ant-raw.fif": (1024, 2, 63, "too short"),
    "muselsl*": (256, 120, 4, None),
    "testmusemonitor.csv": (pytest.approx(1, abs=0.02), 26.4, 4, "one row a second"),
    "OpenBCI-RAW-2016*": (250, 137.7, 8, None),
    "OpenBCI-sampleData*": (250, 90, 8, None),
    "OpenBCI_GUI-v6*": (250, 90, 8, None),
    "eeglab_test.xdf": (1000, 9.5, 8, "too short"),
    "minimal.xdf": (10, 0.9, 3, "too low a sample rate"),
}
# Delimiter, lines to skip and EEG columns.
TEXT = {
    "openBCI_raw_2014*": (",", 5, range(1, 9)),
    "OpenBCI-RAW-2016*": (",", 5, range(1, 9)),
    "OpenBCI-sampleData*": (",", 6, range(1, 9)),
    "OpenBCI_GUI-v6*": (",", 5, range(1, 9)),
    "BrainFlow-RAW*": ("\t", 0, range(1, 9)),
    "muselsl*": (",", 1, range(1, 5)),
    "data_N3*": (",", 0, [0]),
}


@pytest.mark.parametrize("pattern", FACTS)
def test_info(cli, data, pattern):
    (path,) = data.rglob(pattern)
    code, out, _ = cli("info", path, "--json", *OPTIONS.get(pattern, "").split())
    found, (sfreq, seconds, channels, problem) = json.loads(out), FACTS[pattern]
    assert (code, found["sfreq"], len(found["channels"])) == (0, sfreq, channels)
    assert found["duration_s"] == pytest.approx(seconds, abs=0.06)
    assert problem in found["problem"] if problem else found["problem"] is None
    if pattern in TEXT:
        delimiter, skipped, columns = TEXT[pattern]
        uv = np.loadtxt(path, delimiter=delimiter, skiprows=skipped, usecols=columns, ndmin=2).T
    elif path.suffix in (".edf", ".bdf", ".vhdr", ".set", ".fif"):
        raw = mne.io.read_raw(path, preload=True, verbose="error")
        uv = 1e6 * raw.get_data(found["channels"])
    else:
        return
    assert found["rms_uv"] == pytest.approx(uv.std(axis=1), rel=1e-4, abs=1e-6)
