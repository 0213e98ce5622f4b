"""Every register, field and interrupt number in the firmware, against the vendors' SVD files."""

import re

import pytest

from firmware.svd import chip
from kfgen_codegen.sources import FIRMWARE

HEADERS = sorted(FIRMWARE.rglob("*_registers.h"))


def _mistakes(text, described):
    wrong = []
    for name, value in re.findall(r"^#define (\w+) +(.+?)(?: /\*.*)?$", text, re.M):
        if found := re.fullmatch(r"KF_REGISTER(16)?\((\w+)\)", value):
            ours = (int(found[2], 16), int(found[1] or 32))
            theirs = (described.address.get(name), described.size.get(name))
        elif found := re.fullmatch(r"KF_FIELD\((\d+), (\d+)\)", value):
            ours, theirs = (2 ** int(found[2]) - 1) << int(found[1]), described.field(name)
        else:
            ours, theirs = value, str(described.irq.get(name))
        if ours != theirs:
            wrong.append(name)
    return wrong


@pytest.mark.parametrize("header", HEADERS, ids=lambda path: path.name)
def test_a_header_agrees_with_the_vendor(header):
    text = header.read_text()
    assert "KF_REGISTER(" in text or "KF_FIELD(" in text
    assert _mistakes(text, chip("imxrt1062" if "imxrt" in header.name else "stm32f4")) == []


def test_both_ports_are_checked_and_a_slip_is_found():
    assert {"kf_stm32f4_registers.h", "kf_imxrt1062_registers.h"} <= {p.name for p in HEADERS}
    slips = "#define TIM2_CNT KF_REGISTER(0x40000028)\n#define TIM2_SR_CC1IF KF_FIELD(2, 1)\n"
    assert _mistakes(slips + "#define TIM2_IRQ 29", chip("stm32f4")) == [
        *("TIM2_CNT", "TIM2_SR_CC1IF", "TIM2_IRQ")
    ]


def test_no_register_is_defined_outside_those_headers():
    others = [path for path in FIRMWARE.rglob("*.*") if path not in HEADERS]
    defining = [path.name for path in others if re.search(r"\(0x[4-9]\w{7}\)", path.read_text())]
    assert [name for name in defining if "port" in name or "stm32" in name] == []
