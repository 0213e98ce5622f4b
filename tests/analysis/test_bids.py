"""A session goes into BIDS, and MNE-BIDS reads it back."""

from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest

from analysis.experiments import SFREQ, make_log, make_raw
from kfgen import InputError, export_bids
from kfgen.simulation.pulse_table import read_events, write_events

LOG = make_log([0, 180] * 5, shams=(2, 7), burst=2, lead_ms=6)
LOG.append(replace(LOG[0], onset=LOG[-1].onset + 1, sham=True, timed_out=True, duration=0.0))
NAMES = [event.trial_type for event in LOG[:-1]] + ["timed_out_phase_0"]
ONSETS = np.array([event.onset for event in LOG])


def read_back(path):
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")
    return raw, raw.annotations.onset - raw.first_time, list(raw.annotations.description)


@pytest.mark.parametrize("channel, kind", [("C3", "eeg"), ("APB", "emg")])
def test_the_events_and_the_samples_come_back(tmp_path, channel, kind):
    raw = make_raw(LOG, first_samp=321).rename_channels({"C3": channel})
    # As kfgen's recorder marks them.
    raw.annotations.append(
        raw.first_time + ONSETS[[0, -1]], 0, ["pulse/phase_0", "timeout/phase_0"]
    )
    path = export_bids(LOG, raw, tmp_path, subject="01", session="pre")
    back, onsets, names = read_back(path)
    assert names[: len(LOG)] == NAMES and onsets[: len(LOG)] == pytest.approx(
        ONSETS + 0.006, abs=1e-5
    )
    assert back.get_channel_types() == [kind] and len(raw.annotations) == 2
    assert back.get_data(stop=raw.n_times) == pytest.approx(raw.get_data(), abs=1e-8)
    table = pd.read_csv(next(tmp_path.rglob("*_events.tsv")), sep="\t")[: len(LOG)]
    assert list(table["target_deg"]) == [event.target_deg for event in LOG]
    assert list(table["position"]) == [event.position for event in LOG]
    assert len(read_events(next(tmp_path.glob("sourcedata/*/*_pulses.tsv")))) == len(LOG)
    with pytest.raises(InputError, match="already holds"):
        export_bids(LOG, raw, tmp_path, subject="01", session="pre")


def test_the_command_puts_the_pulses_on_another_amplifiers_clock(cli, tmp_path):
    raw = make_raw(LOG, (1, 4.0))
    marks = [event.onset + 4 for event in LOG if not (event.sham or event.position)]
    raw.annotations.append(np.rint(np.multiply(marks, SFREQ)) / SFREQ, 0, "Response/R128")
    mne.export.export_raw(tmp_path / "lab.vhdr", raw, verbose="error")
    write_events(tmp_path / "log.tsv", LOG)
    words = ["export", "log.tsv", "lab.vhdr", "--bids", "study", "--sync", "Response/R128"]
    for labels in (["--subject", "01"], ["--subject", "02", "--run", 1]):
        code, _, err = cli(*words, *labels)
        assert code == 0, err
    _, onsets, names = read_back(next(tmp_path.glob("study/sub-02/eeg/*.vhdr")))
    ours = np.array(names) != "Response/R128"
    assert list(np.array(names)[ours]) == NAMES and np.sum(~ours) == len(marks)
    assert onsets[ours] == pytest.approx(ONSETS + 4, abs=0.003)
    assert "letters and digits" in cli(*words, "--subject", "../x")[2]
