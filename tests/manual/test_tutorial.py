"""The tutorial and the examples, run as they are written."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[2]
STREAM = "file:kfgen-demo/synthetic_raw.fif"


def start_example(name, *words):
    command = [sys.executable, ROOT / "examples" / name, *words]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_the_tutorial_and_the_examples(cli):
    lines = re.findall("^kfgen (.*)", (ROOT / "docs/tutorial.md").read_text(), re.M)
    commands = {words[0]: words for words in map(shlex.split, lines)}
    assert len(commands) == len(lines)

    code, out, err = cli(*commands.pop("demo"))
    assert code == 0, err
    assert "synthetic" in out.splitlines()[0] and "latency" in out
    assert re.search(r"lost samples +0 of \d{4}", out)
    assert "recording is synthetic" in Path("kfgen-demo/report.html").read_text()

    # This one waits for a recording in real time, so it runs beside the rest.
    with start_example("whole_session.py", STREAM, "--rest", "30", "--duration", "12") as session:
        session.stdin.write("y\n")
        session.stdin.flush()
        said = {}
        for name, words in commands.items():
            code, said[name], err = cli(*words)
            assert code == 0, err
        with start_example("trial_by_trial.py", "generated", STREAM, "--repeats", "2") as task:
            trials = re.findall(r"Trial \d: (\w+)\n(?!The rhythm)", task.communicate()[0])
        given = re.search(r"(\d+) pulses were given", session.communicate()[0])

    assert "Check before you go ahead" in said["fit"]
    assert pd.read_table("planned.tsv").expected_error_deg.max() <= 18
    assert set(pd.read_table("pulses.tsv").sham) == {0, 1}
    assert "True phase minus target" in Path("session.html").read_text()

    assert (task.returncode, session.returncode) == (0, 0)
    targets = pd.read_table("task.tsv").target_deg
    assert len(targets) >= 2 and [{"peak": 0, "trough": 180}[t] for t in trials] == list(targets)
    assert (pd.read_table("participant-01/pulses.tsv").sham == 0).sum() == int(given[1]) > 0
    assert Path("participant-01/session.html").is_file()

    [page] = (ROOT / "docs").rglob("python.md")
    exec(re.search("```python\n(.*?)```", page.read_text(), re.S)[1], names := {})
    assert len(names["run"].events) == 3 * len(names["run"].trigger_time) > 100
