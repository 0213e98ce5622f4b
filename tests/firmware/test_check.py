"""`kfgen device PORT check` passes a sound modelled board, and finds each planted fault."""

import json

import numpy as np
import pytest

import kfgen
from device.rig import INPUTS, Rig, firing
from kfgen.device.recorder import recorder_project


def _board(edit=None, clock_error=0, **preset):
    plan = recorder_project("stm32f4", INPUTS, rate_hz=250)
    rig = Rig(plan, edit=edit, clock_error=clock_error, **preset)
    return rig, kfgen.Device(rig)


def _named(record, result):
    return {finding.name: finding for finding in record.findings if finding.result == result}


def test_a_sound_board_passes_and_fires_only_when_asked():
    rig, device = _board(echo_ns=2000)
    record = device.check()
    assert set(_named(record, "passed")) == {
        *("faults", "clock", "rate", "latency", "test_signal", "noise", "inputs", "leads")
    }
    assert (record.passed, len(rig.edges_s), rig.mistake) == (True, 0, "")

    rig.counts[:] = np.random.default_rng(0).normal(0, 8, rig.counts.shape)  # joined electrodes
    loopback = _named(device.check(loopback=True), "passed")["loopback"]
    assert loopback.values["delays_us"] == pytest.approx([2] * 3, abs=0.2)
    assert len(rig.rises_s) == 3
    rig.set(switch_closed=1)
    rig.assert_idle()


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        ({"chip_id": 0}, "faults"),
        ({"clock_error": 0.04}, "rate"),
        ({"compute_ns": 170e3}, "latency"),
        ({"chip_noise_counts": 60}, "noise"),
        ({"chip_noise_counts": 0}, "noise"),
        ({"chip_reference_pin": 2}, "inputs"),
        ({"lead_off": 0b100}, "leads"),
        ({"edit": ("kf_ads1299_model.c", "TEST_COUNTS 83886", "TEST_COUNTS 70000")}, "test_signal"),
    ],
)
def test_a_planted_fault_is_the_one_that_is_found(fault, found):
    record = _board(**fault)[1].check()
    assert (record.passed, list(_named(record, "failed"))) == (False, [found])


def test_a_missing_loopback_wire_is_found():
    assert "wire" in _named(_board()[1].check(loopback=True), "failed")["loopback"].text


def test_pulling_each_lead_finds_two_swapped_wires():
    rig, device = _board()
    wires = {"Fz": 0b001, "C3": 0b100, "Pz": 0b010}

    def hands(instruction):
        rig.set(lead_off=sum(bit for name, bit in wires.items() if name in instruction))
        return "stimulator" not in instruction

    record = device.check(ask=hands)
    assert list(_named(record, "failed")) == ["lead C3", "lead Pz"]
    assert "lead Fz" in _named(record, "passed")
    assert len(rig.edges_s) == 0


def test_an_armed_board_is_not_checked():
    with pytest.raises(kfgen.InputError, match="armed"):
        firing()[1].check()


def test_native_models_the_recorder_and_its_record_says_that_it_is_a_model(cli, tmp_path):
    cli("recorder", "--target", "stm32f4", "--channels", "O1", "cz", "--rate", 250, "--gain", 12)
    code, said, _ = cli("device", "native", "check", "--out", "board.json")
    record = json.loads((tmp_path / "board.json").read_text())
    assert (code, record["format"], record["passed"]) == (0, 1, True)
    firmware = record["firmware"]
    assert (firmware["modelled"], firmware["inputs"]) == (True, ["O1", "cz"])
    assert (firmware["rate_hz"], firmware["hardware"]["gain"]) == (250, 12)
    assert "is a model" in said
    assert cli("device", "native", "check", "--out", "board.json")[0] == 2


@pytest.mark.parametrize("text", [None, "{", '{"format": 2}'])
def test_a_recorder_whose_settings_cannot_be_read_is_refused(cli, tmp_path, text):
    cli("recorder", "--target", "stm32f4", "--channels", "C3")
    settings = tmp_path / "recorder/recorder.json"
    settings.write_text(text) if text else settings.unlink()
    code, _, said = cli("device", "native:recorder", "status")
    assert code == 2
    assert "Run `kfgen recorder` again" in said
