"""Named rhythms, and what a fit finds out before or about its band."""

import numpy as np
import pytest

import kfgen
from kfgen.cli.commands.fit import _RHYTHMS
from kfgen.fitting.rhythms import RHYTHMS
from kfgen.project import summary_rows
from waveforms import as_raw, rhythm

pytestmark = pytest.mark.usefixtures("blank_figures")

CAP = ["Fz", "C3", "Cz", "Oz", "FC1", "FC5", "CP1", "CP5"]
QUICK = {"model": "white", "holdout": 0}


def cap(site, freq_hz):
    seconds, rng = 600 / min(freq_hz, 10), np.random.default_rng(0)
    uv = rng.normal(0, 1, (len(CAP), round(seconds * 100)))
    uv[CAP.index(site)] += rhythm(seconds, 100, freq_hz)
    return as_raw(uv, 100, CAP)


@pytest.mark.parametrize(
    ("name", "site", "freq_hz", "kind"),
    [
        ("mu", "C3", 12.7, "laplacian"),
        ("alpha", "Oz", 8.2, "channel"),
        ("theta", "Fz", 6.5, "channel"),
        ("beta", "C3", 18, "laplacian"),
        ("spindle", "Cz", 12, "channel"),
        ("slow", "Fz", 0.8, "channel"),
    ],
)
def test_the_band_is_centred_on_the_peak_at_the_usual_site(name, site, freq_hz, kind):
    tracker = kfgen.fit(cap(site, freq_hz), rhythm=name, **QUICK)
    assert (tracker.spatial.kind, tracker.spatial.channels[0]) == (kind, site)
    assert np.mean(tracker.settings.band_hz) == pytest.approx(freq_hz, rel=0.04)
    assert not any("edge" in text for text in tracker.warnings)


def test_a_band_or_a_site_that_is_given_wins():
    spatial = kfgen.Spatial(channel="Cz")
    tracker = kfgen.fit(cap("Cz", 10), rhythm="mu", spatial=spatial, band=(7, 12), **QUICK)
    assert (tracker.spatial.channels, tracker.settings.band_hz) == (("Cz",), (7, 12))


def test_the_command_offers_every_rhythm_and_python_refuses_others():
    assert list(_RHYTHMS) == list(RHYTHMS)
    with pytest.raises(kfgen.InputError, match="spindle"):
        kfgen.fit(cap("Cz", 10), rhythm="gamma")


@pytest.mark.parametrize(("freq_hz", "warned"), [(8.5, True), (10.5, False), (12.5, True)])
def test_a_peak_near_the_edge_of_the_band_gets_a_warning(freq_hz, warned):
    tracker = kfgen.fit(as_raw(rhythm(60, 100, freq_hz), 100), **QUICK)
    assert any("of the edge" in text for text in tracker.warnings) == warned


def test_a_missing_eye_channel_is_found_before_the_fit(cli):
    cap("C3", 10).save("rest_raw.fif", verbose="error")
    code, _, err = cli("fit", "rest_raw.fif", "--blink-pair", "Fz", "EOG1")
    assert code == 2
    assert "EOG1" in err
    assert "signal:" not in err
    assert "fitting" not in err


def test_the_lead_is_shown_as_it_is_given():
    tracker = kfgen.fit(cap("C3", 10), target="teensy41", **QUICK)
    assert tracker.device.lead_ms == pytest.approx(1.7)
    assert "lead 1.5 ms" in dict(summary_rows(tracker))["device"]


def test_a_pattern_covers_the_electrodes_that_the_board_has_no_input_for():
    names, rng = [f"X{index}" for index in range(12)], np.random.default_rng(0)
    mixing = np.linspace(0.2, 1, 12)
    uv = np.outer(mixing, rhythm(60, 250)) + rng.normal(0, 2, (12, 15_000))
    spatial = kfgen.Spatial(method="ssd", invert=True)
    chosen = kfgen.fit(as_raw(uv, 250), spatial=spatial, target="teensy41", **QUICK).spatial
    pattern = dict(zip(chosen.channels, chosen.pattern, strict=True)) | dict(chosen.dropped_pattern)
    assert len(chosen.channels) == 8
    assert [pattern[name] for name in names] == pytest.approx(-mixing, abs=0.05)


def test_the_help_lists_ten_options_first(cli):
    first = cli("fit", "--help")[1].partition("most people need:\n")[2].partition("\n\n")[0]
    flags = [line.split()[0] for line in first.splitlines() if line.startswith("  --")]
    assert (len(flags), flags[0]) == (10, "--rhythm")
