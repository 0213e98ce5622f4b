"""The session's report."""

from dataclasses import replace

import pytest

from analysis.experiments import make_log, make_raw, write_table
from kfgen import analyze

LOG = make_log([0, 180] * 18, shams=range(12, 36))


def report(tmp_path, *args, **options):
    analyze(*args, **options).save_report(tmp_path / "session.html")
    return (tmp_path / "session.html").read_text("utf-8")


@pytest.mark.parametrize(
    "late_s, headline", [(0, "The pulses hit their phase"), (0.05, "The pulses missed their phase")]
)
def test_the_headline_says_whether_the_pulses_hit(tmp_path, late_s, headline):
    raw = make_raw(LOG, (1, late_s))
    raw.annotations.append(LOG[20].onset, 0.1, "BAD_cough")
    page = report(tmp_path, LOG, raw)
    assert f"<h1>{headline}</h1>" in page and page.count("<img") == 3
    assert "1 of 24 markers could not be scored: 1 near an artefact." in page


def test_names_stay_text_and_an_unverified_session_is_not_called_good(tmp_path):
    log = [replace(row, trial_type=f"<b>${row.trial_type}^$") for row in LOG]
    table = write_table(tmp_path / "meps.csv", {"<script>": [100, 310, 110, 300] * 3})
    page = report(tmp_path, log, responses=table)
    assert "<h1>The phase was not verified</h1>" in page
    assert "&lt;script&gt; depends on the phase" in page
    assert "<script>" not in page and "<b>" not in page
