"""The driver against the model of the chip, and the model against drivers that are wrong."""

import numpy as np
import pytest

import kfgen
from device.rig import Rig
from kfgen.device.recorder import recorder_project

DRIVER = "kf_source_ads1299.c"


def _recorder(inputs=5, rate_hz=1000):
    return recorder_project("teensy41", [f"E{n}" for n in range(inputs)], rate_hz=rate_hz)


@pytest.mark.parametrize(("rate_hz", "clock_error"), [(250, -0.025), (1000, 0), (16000, 0.025)])
def test_the_driver_reads_every_count_with_no_mistake(rate_hz, clock_error):
    rig = Rig(_recorder(8, rate_hz), clock_error=clock_error)
    rig.counts[:] = [0x7FFFFF, -0x800000, -1, 0, 1, 0x123456, -0x123456, 0x8000]
    device = kfgen.Device(rig)
    device.wait(0.4)
    raw = device.record(20 / rate_hz)
    assert (np.rint(raw.get_data().T * 1e6 / device.info.uv_per_count) == rig.counts[0]).all()
    status = device.status()
    assert (rig.mistake, status.fault, status.missed_samples) == ("", None, 0)
    assert status.measured_rate_hz == pytest.approx(rate_hz * (1 + clock_error), rel=1e-4)


def test_unused_inputs_are_off_and_kept_out_of_the_bias_drive():
    assert Rig(_recorder()).registers[0x05:0x0E] == [0x60] * 5 + [0x81] * 3 + [0b11111]


@pytest.mark.parametrize(
    ("chip", "advice"),
    [
        ({"chip_id": 0x3D}, None),
        ({"chip_id": 0x3C}, "fewer inputs"),
        ({"chip_id": 0x00}, "No ADS1299 answers"),
        ({"chip_id": 0xFF}, "No ADS1299 answers"),
        ({"chip_id": 0x92}, "No ADS1299 answers"),  # an ADS1298
        ({"chip_stuck": 0x15}, "read back"),
    ],
)
def test_the_chip_is_identified_and_read_back(chip, advice):
    rig = Rig(_recorder(), **chip)
    rig.sleep(0.1)
    status = kfgen.Device(rig).status()
    assert rig.mistake == ""
    if advice:
        assert (status.fault, status.samples) == ("converter", 0)
        assert advice in status.advice
    else:
        assert status.fault is None
        assert status.samples > 90


@pytest.mark.parametrize(
    ("right", "wrong", "mistake"),
    [
        ("command(SDATAC); /*", "/*", "in RDATAC mode"),
        ("pause(POWER_UP_MS);", "pause(100);", "after power-up"),
        ("kf_port_wait(CLOCKS(18));", "", "18 tCLK after RESET"),
        ("(1);\n    kf_port_wait(CLOCKS(2));", "(1);", "RESET was low for less"),
        ("        kf_port_wait(CLOCKS(4));", "if (!count) kf_port_wait(28);", "4 tCLK apart"),
        ("\n    kf_port_wait(CLOCKS(4));", "", "CS rose less than 4 tCLK"),
        ("(0);\n    kf_port_wait(CLOCKS(2));", "(0);", "CS was high for less"),
        ("pause(REFERENCE_MS);", "", "reference had settled"),
        ("0xD1 : 0xC0", "0xD1 : 0x00", "reserved bit"),
    ],
)
def test_the_model_rejects_a_wrong_order_or_timing(right, wrong, mistake):
    rig = Rig(_recorder(), edit=(DRIVER, right, wrong))
    rig.sleep(0.02)
    assert mistake in rig.mistake
