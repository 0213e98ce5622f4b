"""From files to projects: the format must not matter, and names must stay text."""

import configparser
import csv
import json

import numpy as np
import pytest

import kfgen
from reading.samples import make_raw, make_uv, save

HOSTILE = ["*/ #error", "${sysenv.HOME}", "<script>", "=1+1", "a\\", "??/ é"]


def test_one_signal_in_four_formats_gives_the_same_tracker(tmp_path):
    raw, phases, scores = make_raw(make_uv(30)), [], []
    for name in ("rec_raw.fif", "rec.edf", "rec.vhdr", "rec.csv"):
        saved = kfgen.read_recording(save(raw, tmp_path / name))
        tracker = kfgen.fit(saved, spatial=kfgen.Spatial(channel="c3"))
        phases.append(kfgen.simulate(tracker, raw).phase[1000:])
        scores.append(tracker.score.csd_deg)
    differences_deg = np.angle(np.exp(1j * (np.array(phases) - phases[0])), deg=True)
    # EDF's rounding to 16 bits can send the genetic search down another path, as a new seed does.
    assert np.sqrt(np.mean(differences_deg**2, axis=1)).max() < 1
    assert np.ptp(scores) < 0.2


def test_both_openbci_layouts_give_the_same_tracker(data):
    old, new = (
        kfgen.fit(kfgen.read_recording(path), spatial=kfgen.Spatial(channel="EXG Channel 6"))
        for path in sorted(data.rglob("OpenBCI*blinks*"))
    )
    assert old.tables == new.tables and old.score == new.score


@pytest.mark.parametrize("target", ["portable", "teensy41"])
def test_hostile_names_stay_text(cli, tmp_path, target):
    save(make_raw(make_uv(20, channels=6), names=HOSTILE), tmp_path / "séance 1.csv")
    weights = "".join(f"{name},{0.5**n}\n" for n, name in enumerate(HOSTILE))
    (tmp_path / "w.csv").write_text(weights, "utf-8")
    out = tmp_path / "projet à José"
    words = ["--weights", "w.csv", "--target", target, "--out", out]
    assert cli("fit", "séance 1.csv", *words)[0] == 0
    assert json.loads((out / "tracker.json").read_text("utf-8"))["channels"] == HOSTILE
    assert cli("simulate", out, "séance 1.csv", "--events", out / "pulses.tsv")[0] == 0

    for file in (path for path in tmp_path.rglob("*") if path.is_file()):
        if file.suffix in (".c", ".h", ".cpp"):
            assert "*/ #error" not in file.read_text("utf-8"), file
        elif file.suffix == ".ini":
            assert "${sysenv" not in file.read_text("utf-8"), file
            assert configparser.ConfigParser().read(file, "utf-8")
        elif file.suffix == ".tsv":
            rows = csv.reader(file.read_text("utf-8").splitlines(), delimiter="\t")
            assert not [cell for row in rows for cell in row if cell.startswith("=")], file
    page = (out / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "<script>" not in page
    again = kfgen.reading.read_weights(out / "weights.tsv")
    assert list(again) == HOSTILE
