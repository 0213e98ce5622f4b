"""Decode Thumb-2 into plain values, which are read many times faster than Capstone's own."""

from collections.abc import Iterator
from typing import NamedTuple

from capstone import CS_ARCH_ARM, CS_MODE_MCLASS, CS_MODE_THUMB, Cs, arm

LONGEST_BLOCK = 18
"""Bytes in an IT instruction and the four that it can govern."""


class Operand(NamedTuple):
    """Only the fields that go with its `type` have a meaning."""

    type: int
    reg: int
    imm: int
    base: int
    offset_reg: int
    disp: int
    shift: int
    by: int


class Instruction(NamedTuple):
    address: int
    size: int
    name: str
    op_str: str
    cc: int
    update_flags: bool
    operands: list[Operand]
    written: list[int]


def decode(code: bytes, address: int) -> Iterator[Instruction]:
    """The first instruction, or a whole IT block, since that gives the others their conditions."""
    decoder, count = Cs(CS_ARCH_ARM, CS_MODE_THUMB | CS_MODE_MCLASS), 1
    decoder.detail = True
    if code[1] == 0xBF and (mask := code[0] & 15):
        count = 6 - (mask & -mask).bit_length()
    for each in decoder.disasm(code, address, count):
        yield Instruction(
            each.address,
            each.size,
            each.insn_name(),
            each.op_str,
            each.cc,
            each.update_flags,
            [_operand(operand) for operand in each.operands],
            list(each.regs_access()[1]),
        )


def _operand(of: arm.ArmOp) -> Operand:
    place, shift = of.mem, of.shift
    return Operand(
        of.type, of.reg, of.imm, place.base, place.index, place.disp, shift.type, shift.value
    )
