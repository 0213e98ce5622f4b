"""A session that was resumed: several logs, on one recording or on several."""

import json

import mne
import numpy as np
import pandas as pd
import pytest

from analysis.experiments import SFREQ, make_log, make_raw, write_table
from kfgen import InputError, analyze
from kfgen.simulation.pulse_table import write_events

FIRST, LATER = (make_log([0, 180] * 8, shams=range(8, 16), seed=seed) for seed in (0, 1))


def test_the_runs_count_as_one_session(cli, tmp_path):
    for name, log in (("first", FIRST), ("later", LATER)):
        write_events(tmp_path / f"{name}.tsv", log)
        make_raw(log, first_samp=77).save(tmp_path / f"{name}_raw.fif", verbose="error")
    (tmp_path / "first.tsv.jsonl").write_text('{"continued_in": "later.tsv"}\n')
    write_table(tmp_path / "meps.csv", {"APB": [100, 300] * 4 + [200, 600] * 4})
    words = ["analyze", "first.tsv", "first_raw.fif"]
    assert "went on in later.tsv" in cli(*words)[2]
    words += ["--responses", "meps.csv", "--resumed", "later.tsv", "later_raw.fif"]
    _, out, err = cli(*words, "--json", "--trials", "trials.csv")
    found, trials = json.loads(out), pd.read_csv(tmp_path / "trials.csv")
    score = found["verification"]["overall"]
    assert "went on" not in err and score["count"] == 16 and score["csd_deg"] < 5
    assert found["responses"]["APB"]["conditions"]["phase_180"] == {"pulses": 8, "median": 450}
    assert list(trials["run"]) == [1] * 16 + [2] * 16 and trials["APB"][16] == 200
    assert list(np.flatnonzero(trials["interval_s"].isna())) == [0, 16]
    assert "is one of the inputs" in cli(*words, "--trials", "later.tsv")[2]
    assert "given twice" in cli(*words, "--resumed", "first.tsv")[2]


def test_one_recording_of_all_runs_is_aligned_on_each():
    parts = [make_raw(FIRST), make_raw(LATER)]
    raw = mne.io.RawArray(np.hstack([p.get_data() for p in parts]), parts[0].info, verbose="error")
    marks = [e.onset for e in FIRST] + [e.onset + parts[0].duration for e in LATER]
    raw.annotations.append(np.rint(np.multiply(marks, SFREQ)) / SFREQ, 0, "TMS")
    found = analyze(FIRST, raw, sync="TMS", resumed=[(LATER, None)])
    assert found.clock.matched == 32 and found.verification.overall.count == 16
    assert found.verification.overall.csd_deg < 5
    with pytest.raises(InputError, match="counts time from its own start"):
        analyze(FIRST, raw, resumed=[(LATER, None)])


def test_a_pulse_past_its_own_recording_is_not_sought_in_the_next():
    short = make_raw(FIRST).crop(0, FIRST[12].onset - 1)
    found = analyze(FIRST, short, resumed=[(LATER, make_raw(LATER))]).verification
    assert (found.overall.count, found.left_out) == (12, 4)
    with pytest.raises(InputError, match="cannot be joined"):
        analyze(FIRST, short, resumed=[(LATER, make_raw(LATER).rename_channels({"C3": "C4"}))])
