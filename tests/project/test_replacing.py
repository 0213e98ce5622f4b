"""What is kept, and what is said, when one tracker takes another's place."""

from pathlib import Path

import pytest

import kfgen
from waveforms import as_raw, rhythm, rhythm_tracker, sine_tracker

pytestmark = pytest.mark.usefixtures("blank_figures")

REFIT = ("fit", "rest_raw.fif", "--model", "white")


def strict():
    limits = {"hard_min_interval_s": 2, "hard_max_pulses": 50, "max_pulses": 40}
    return rhythm_tracker().with_protocol(kfgen.Protocol(**limits))


@pytest.fixture
def project(cli):
    as_raw(rhythm(30, 250), 250).save("rest_raw.fif", verbose="error")
    return kfgen.generate(strict())


@pytest.mark.parametrize("words", [(), ("--protocol", "harpull-mu", "--max-pulses", 30)])
def test_a_refit_keeps_the_tighter_limits_and_says_so(cli, project, words):
    code, _, err = cli(*REFIT, *words)
    assert code == 0
    assert "--hard-min-interval 2 --hard-max-pulses 50" in err
    refitted = kfgen.Tracker.load("generated")
    assert refitted.build == project.build
    assert refitted.settings.model == "white"


def test_a_refit_from_python_keeps_them_too(project):
    assert kfgen.generate(rhythm_tracker()).build == project.build


def test_a_limit_that_is_given_again_is_loosened_with_a_warning(cli, project):
    _, _, err = cli(*REFIT, "--hard-min-interval", 0.1)
    assert "now looser: --hard-min-interval 0.1 replaces 2" in err
    protocol = kfgen.Tracker.load("generated").protocol
    assert (protocol.hard_min_interval_s, protocol.hard_max_pulses) == (0.1, 50)


def test_a_setting_beyond_a_kept_limit_is_refused_before_the_fit(cli, project):
    code, _, err = cli(*REFIT, "--min-interval", 1)
    assert code == 2
    assert "The earlier tracker in generated had --hard-min-interval 2" in err
    assert "fitting" not in err


def test_every_replaced_tracker_is_kept_once(cli):
    sine_tracker().save("other.json")
    rhythm_tracker().save("own.json")
    for name in ("own", "own", "other", "own", "other"):
        _, _, err = cli("generate", f"{name}.json")
    assert "is kept as" in err
    kept = sorted(path.read_bytes() for path in Path("generated/replaced").iterdir())
    assert kept == sorted(Path(name).read_bytes() for name in ("own.json", "other.json"))


def test_the_pointer_says_when_it_moves(cli):
    rhythm_tracker().save("t.json")
    words = ("generate", "t.json", "--target", "teensy41", "--out")
    said = ["platformio.ini" in cli(*words, out)[2] for out in ("p01", "p01")]
    assert said == [False, False]
    assert "platformio.ini pointed at p01 and now points at p02" in cli(*words, "p02")[2]
