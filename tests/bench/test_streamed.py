"""The bench with an amplifier and a line in front of the tracker."""

import json
from functools import cache

import pytest

import kfgen
from bench.ptys import phantom_on_an_amplifier, two_boards_and_an_amplifier
from kfgen.bench import record_phantom, run_bench
from kfgen.cli import main
from kfgen.project import project_of
from streams import amplifier as loopback

BAD_LINE = {"arrival_jitter_ms": 3, "loss_percent": 1, "clock_error_percent": 0.01}


@cache
def fitted(source):
    return kfgen.fit(record_phantom(20), source=source, mains=50, holdout=0)


def test_a_bad_line_leaves_the_edges_within_a_twentieth_of_a_millisecond():
    result = run_bench(fitted("stream"), pulses=72, **BAD_LINE)
    assert (result.passed, result.pulses) == (True, 72)
    assert result.latency_ms.sd <= 0.05
    assert abs(result.delay_ms) < 0.05
    assert result.stream["lost_samples"] > 100
    assert result.decision_us.max > 2500


def test_long_packets_need_a_longer_edge_delay(tmp_path, capsys):
    options = ["--pulses", "18", "--packet-ms", "10", "--json"]
    fitted("stream").save(tmp_path / "tracker.json")
    assert main(["bench", str(tmp_path), *options]) == 1
    (failure,) = json.loads(capsys.readouterr().out)["failures"]
    assert "--edge-delay-ms" in failure

    kfgen.generate(fitted("neurone"), tmp_path / "longer", edge_delay_ms=12)
    assert main(["bench", str(tmp_path / "longer"), *options]) == 0
    assert abs(json.loads(capsys.readouterr().out)["delay_ms"]) < 0.05


def test_only_a_streamed_board_has_a_line_to_model():
    with pytest.raises(kfgen.InputError, match="--source stream or neurone"):
        run_bench(fitted("stream"), device="qemu", loss_percent=1)


def test_the_phantom_times_this_computer_through_an_amplifier(cli):
    loopback.tracker().save("tracker.json")
    with phantom_on_an_amplifier(project_of(loopback.tracker())) as (stream, box, phantom):
        path = ("--input", stream, "--channels", "C3", "--trigger", f"serial:{box}")
        code, _, err = cli("bench", "tracker.json", *path)
        assert (code, "--phantom" in err) == (2, True)
        path += ("--phantom", phantom, "--edge-delay-ms", loopback.DELAY_MS)
        code, out, err = cli(
            "bench", "tracker.json", *path, "--pulses", 18, "--inject-delay-ms", 20, "--json"
        )
    assert out, err
    result = json.loads(out)
    assert (code, result["tier"]) == (1, "native")
    assert result["pulses"] >= 9
    assert result["latency_ms"]["p50"] == pytest.approx(20, abs=8)  # loose, for a busy computer


def test_the_phantom_times_a_board_that_this_computer_forwards_to(cli, tmp_path):
    loopback.save_for_a_board(tmp_path)
    project = project_of(kfgen.Tracker.load(tmp_path))
    with two_boards_and_an_amplifier(project) as (stream, board, phantom):
        path = ("--input", stream, "--channels", "C3", "--trigger", f"board:{board}")
        options = ("--phantom", phantom, "--pulses", 18, "--inject-delay-ms", 20, "--json")
        code, out, err = cli("bench", tmp_path, *path, *options)
    assert out, err
    result = json.loads(out)
    assert (code, result["pulses"] >= 9) == (1, True)
    assert (err.count("put off by 60 ms"), "accept longer waits" in err) == (1, False)
    assert result["latency_ms"]["p50"] == pytest.approx(20, abs=8)  # loose, for a busy computer
