"""The main job on public recordings."""

import json

import pytest


@pytest.mark.parametrize(
    ("file", "options", "peak_hz"),
    [
        ("formats/fif/data_resting_EO_200Hz_raw.fif", ["--target", "teensy41"], 10.4),
        ("eegmmidb/S007R04.edf", ["--band", 10, 15], 12.5),
    ],
)
def test_a_real_rhythm_is_tracked(cli, data, file, options, peak_hz):
    code, out, err = cli("fit", data / file, *options, "--json")
    result = json.loads(out)
    assert (code, result["verdict"]) == (0, "go")
    assert "no clear rhythm" not in err
    assert result["peak_hz"] == pytest.approx(peak_hz, abs=0.3)
    assert result["held_out"]["csd_deg"] < 47
    code, out, _ = cli("simulate", "generated", data / file, "--json")
    assert json.loads(out)["at_pulses"]["csd_deg"] < 33


def test_a_recording_with_no_mu_gets_the_warning(cli, data):
    code, out, err = cli("fit", data / "eegmmidb/S004R03.edf")
    assert code == 0
    assert "no clear rhythm" in err
    assert "Do not go ahead" in out
