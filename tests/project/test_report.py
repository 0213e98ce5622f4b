"""The report, as text and in a real browser."""

import re

import pytest
from tools.manual.screenshots import browse

import kfgen
from kfgen.project.report.page import render_report
from kfgen.project.report.verdict import verdict_of
from waveforms import as_raw, noise_tracker, rhythm, rhythm_tracker

SECTIONS = [
    *("Spectrum and fitted model", "Spatial pattern", "Tracked phase over the signal"),
    *("Phase error", "Pulse-locked average", "Accuracy against pulse rate"),
    *("Fixed against floating point", "Q formats and headroom", "Wiring", "Methods"),
]


def test_a_strong_rhythm_opens_with_go_and_has_every_section():
    tracker = rhythm_tracker()
    page = render_report(tracker)
    assert re.findall("<h[12]>(.*?)</h", page) == ["Go ahead", *SECTIONS]
    assert f"circular SD {tracker.score.csd_deg:.1f}°" in page.partition("Methods")[2]
    assert all(source.startswith("data:") for source in re.findall('(?:src|href)="(.*?)"', page))


def test_noise_opens_with_stop_and_the_reason():
    header = render_report(noise_tracker()).partition("</header>")[0]
    assert "<h1>Do not go ahead</h1>" in header
    assert "no clear rhythm" in header


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"amplitude_quantile": 0}, "of the pulses are within"),
        ({"amplitude_uv": 5000}, "amplitude gate was closed for 100%"),
        ({"burst": 10, "burst_rate_hz": 20, "min_interval_s": 1}, "6.9 pulses a second"),
        ({"blink_uv": 250}, "blink gate is off"),
    ],
)
def test_the_verdict_follows_the_protocol(settings, words):
    verdict = verdict_of(rhythm_tracker().with_protocol(kfgen.Protocol(**settings)))
    assert any(words in reason for reason in verdict.reasons)


def test_a_fit_with_no_score_is_not_a_go():
    page = render_report(kfgen.fit(as_raw(rhythm(30, 250), 250), holdout=0))
    assert "<h1>Do not go ahead</h1>" in page
    assert "not scored" in page


@pytest.mark.parametrize("name", ["C3", "<script>$\\x$"])
def test_a_browser_shows_every_figure_and_names_stay_text(name, tmp_path):
    page = render_report(kfgen.fit(as_raw(rhythm(60, 250), 250, [name])))
    # The probe runs once the images have loaded. The page's own policy would forbid it.
    probe = (
        "<script>onload = () => document.title = [[...document.images].filter("
        "i => i.naturalWidth > 300).length, document.scripts.length]</script>"
    )
    (tmp_path / "report.html").write_text(re.sub("<meta http-equiv.*", "", page) + probe)
    assert "<title>7,1</title>" in browse(tmp_path / "report.html", "--dump-dom")
