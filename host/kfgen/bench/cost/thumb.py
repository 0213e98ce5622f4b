"""Run Thumb-2 instructions on values of which only some bits are known.

An instruction that is not modelled makes all that it writes unknown, so no path is ever lost.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from capstone import arm

from kfgen.bench.cost.decoder import Instruction, Operand

Value = tuple[int, int]
"""A mask of the known bits, and those bits."""
ALL = 2**32 - 1
UNKNOWN: Value = (0, 0)
ANY_FLAGS = frozenset(range(16))
"""The values that the flags N, Z, C and V, as bits 3 to 0, may have."""
FLAGS, IF_ZERO = -1, -2
"""Places in a `State`. The second has a register, and its value if the flag Z is set."""
SP, LR, PC = arm.ARM_REG_SP, arm.ARM_REG_LR, arm.ARM_REG_PC

# For each pair of condition codes from EQ and NE on, whether the first holds.
_CONDITIONS: tuple[Callable[[int, int, int, int], object], ...] = (
    lambda n, z, c, v: z,
    lambda n, z, c, v: c,
    lambda n, z, c, v: n,
    lambda n, z, c, v: v,
    lambda n, z, c, v: c and not z,
    lambda n, z, c, v: n == v,
    lambda n, z, c, v: n == v and not z,
)
HOLDS = {
    arm.ARM_CC_EQ + 2 * pair + negated: frozenset(
        flags
        for flags in ANY_FLAGS
        if bool(test(*(flags >> b & 1 for b in (3, 2, 1, 0)))) != negated
    )
    for pair, test in enumerate(_CONDITIONS)
    for negated in (0, 1)
}
"""The flags under which each condition code holds."""


class Memory(Protocol):
    def load(self, state: "State", address: int, size: int) -> Value: ...
    def store(self, state: "State", address: int, size: int, value: Value) -> None: ...


class State:
    """What is known of the flags, the registers and the words of memory, by their place."""

    def __init__(self, places: dict[int, Any], read: set[int], written: set[int]) -> None:
        """A place is FLAGS, a register's number or an address. Copies share the two sets."""
        self.places, self.read, self.written = places, read, written

    def __getitem__(self, place: int) -> Any:
        if place not in self.written:
            self.read.add(place)
        return self.places.get(place)

    def __setitem__(self, place: int, value: Any) -> None:
        self.written.add(place)
        self.places[place] = value
        if place in (FLAGS, self.places.get(IF_ZERO, (None,))[0]):
            self[IF_ZERO] = None, UNKNOWN

    def changed(self, changes: dict[int, Any]) -> "State":
        return State(self.places | changes, self.read, self.written)


def known(number: int) -> Value:
    return ALL, number & ALL


def either(a: Value, b: Value) -> Value:
    """What is known of a value that is one of these two."""
    mask = a[0] & b[0] & ~(a[1] ^ b[1])
    return mask, a[1] & mask


def _not(a: Value) -> Value:
    return a[0], ~a[1] & a[0]


def _or(a: Value, b: Value) -> Value:
    return a[0] & b[0] | a[1] | b[1], a[1] | b[1]


def _and(a: Value, b: Value) -> Value:
    return _not(_or(_not(a), _not(b)))


def _exact(function: Callable[[int, int], int]) -> Callable[[Value, Value], Value]:
    return lambda a, b: known(function(a[1], b[1])) if a[0] == b[0] == ALL else UNKNOWN


def _signed(word: int) -> int:
    return word - (word >> 31 << 32)


def _shift(kind: str, a: Value, by: Value) -> Value:
    if by[0] != ALL or by[1] > 31 or kind not in ("lsl", "lsr", "asr"):
        return UNKNOWN
    if kind == "lsl":
        return ~(~a[0] << by[1]) & ALL, a[1] << by[1] & ALL
    if kind == "lsr":
        return ~((~a[0] & ALL) >> by[1]) & ALL, a[1] >> by[1]
    return _signed(a[0]) >> by[1] & ALL, _signed(a[1]) >> by[1] & ALL


_SHIFTS = {arm.ARM_SFT_LSL: "lsl", arm.ARM_SFT_LSR: "lsr", arm.ARM_SFT_ASR: "asr"}
_LOGIC: dict[str, Callable[[Value, Value], Value]] = {
    **dict.fromkeys(("mov", "movs", "movw"), lambda a, b: b),
    **dict.fromkeys(("and", "tst"), _and),
    **{kind: lambda a, b, kind=kind: _shift(kind, a, b) for kind in _SHIFTS.values()},
    "movt": lambda a, b: _or(_and(a, known(0xFFFF)), known(b[1] << 16)),
    "mvn": lambda a, b: _not(b),
    "orr": _or,
    "bic": lambda a, b: _and(a, _not(b)),
    "eor": lambda a, b: (a[0] & b[0], (a[1] ^ b[1]) & a[0] & b[0]),
    "rsb": _exact(lambda a, b: b - a),
    "clz": lambda a, b: known(32 - b[1].bit_length()) if b[0] == ALL else UNKNOWN,
    "mul": _exact(operator.mul),
}
_SIGNS = {"add": 1, "addw": 1, "cmn": 1, "sub": -1, "subw": -1, "cmp": -1}
_COMPARISONS = ("cmp", "cmn", "tst")
_SIZES = {"b": 1, "h": 2}


def _logic_flags(result: Value) -> frozenset[int]:
    zero = {0} if result[1] else {1} if result[0] == ALL else {0, 1}
    negative = {result[1] >> 31} if result[0] >> 31 else {0, 1}
    return frozenset(f for f in ANY_FLAGS if f >> 3 in negative and f >> 2 & 1 in zero)


def _sum_flags(a: Value, b: Value, sign: int) -> frozenset[int]:
    if a[0] != ALL or b[0] != ALL:
        differ = sign < 0 and (a[1] ^ b[1]) & a[0] & b[0]
        return HOLDS[arm.ARM_CC_NE] if differ else ANY_FLAGS
    whole, signed = a[1] + sign * b[1], _signed(a[1]) + sign * _signed(b[1])
    carry, result = whole > ALL if sign > 0 else whole >= 0, whole & ALL
    return frozenset(
        [result >> 31 << 3 | (not result) << 2 | carry << 1 | (signed != _signed(result))]
    )


def assuming(state: State, flags: frozenset[int]) -> dict[int, Any]:
    """What changes in `state` once the flags are known to be among these."""
    register, value = state[IF_ZERO] or (None, UNKNOWN)
    return {FLAGS: flags} | (
        {register: value} if register and flags <= HOLDS[arm.ARM_CC_EQ] else {}
    )


def _register(state: State, instruction: Instruction, register: int) -> Value:
    if register == PC:
        return known(instruction.address + 4)
    return state[register] or UNKNOWN


def operand(state: State, instruction: Instruction, which: Operand) -> Value:
    """A register's or a constant's value, or the address of a place in memory."""
    if which.type == arm.ARM_OP_IMM:
        return known(which.imm)
    in_memory = which.type == arm.ARM_OP_MEM
    if in_memory and not which.offset_reg:
        value = known(which.disp)
    else:
        value = _register(state, instruction, which.offset_reg if in_memory else which.reg)
        if which.shift:
            value = _shift(_SHIFTS.get(which.shift, ""), value, known(which.by))
    if not in_memory:
        return value
    base = _register(state, instruction, which.base)
    literal = which.base == PC and not which.offset_reg
    return _exact(operator.add)(known(base[1] & ~3) if literal else base, value)


def _transfer(state: State, memory: Memory, instruction: Instruction, name: str) -> None:
    """Any load or store: of one register, of a pair, or of a list."""
    operands, size = instruction.operands, _SIZES.get(name[-1], 4) if name[2] == "r" else 4
    if name in ("push", "pop") or name[2] == "m":
        stack = name in ("push", "pop")
        base, listed = (SP, operands) if stack else (operands[0].reg, operands[1:])
        down, before = name in ("push", "ldmdb", "stmdb"), _register(state, instruction, base)
        after = _exact(operator.add)(before, known((-4 if down else 4) * len(listed)))
        address, moves = after if down else before, stack or "!" in instruction.op_str
    else:
        place = next(i for i, each in enumerate(operands) if each.type == arm.ARM_OP_MEM)
        base, listed, text = operands[place].base, operands[:place], instruction.op_str
        address, moves = operand(state, instruction, operands[place]), not text.endswith("]")
        after = address
        if "], #" in text:
            address = _register(state, instruction, base)
            after = _exact(operator.add)(address, known(int(text.rpartition("#")[2], 0)))
    places = {address[1] + 4 * index: each.reg for index, each in enumerate(listed)}
    if name.startswith(("ld", "pop")):
        exact = address[0] == ALL and not name.startswith("ldrs")
        loaded = [memory.load(state, at, size) if exact else UNKNOWN for at in places]
        for register, value in zip(places.values(), loaded, strict=True):
            state[register] = value
    elif address[0] == ALL:
        for at, register in places.items():
            memory.store(state, at, size, _register(state, instruction, register))
    if moves:
        state[base] = after


def execute(state: State, memory: Memory, instruction: Instruction) -> None:
    """Carry out an instruction whose condition holds, and that is not `cbz`, `tbb` or their kin."""
    name, operands = instruction.name, instruction.operands
    if name in ("b", "bx", "bl", "blx"):
        if "l" in name:
            state[LR] = state[PC]
        state[PC] = operand(state, instruction, operands[0])
    elif name.startswith(("ldr", "str", "ldm", "stm", "push", "pop")):
        _transfer(state, memory, instruction, name)
    elif name == "adr":
        state[operands[0].reg] = known((instruction.address + 4 & ~3) + operands[1].imm)
    elif name in _LOGIC or name in _SIGNS:
        a, b = (operand(state, instruction, each) for each in operands[-2:])
        if name in _SIGNS:
            result = _exact(lambda x, y: x + _SIGNS[name] * y)(a, b)
        else:
            result = _LOGIC[name](a, b)
        if instruction.update_flags or name in _COMPARISONS:
            state[FLAGS] = (
                _sum_flags(a, b, _SIGNS[name]) if name in _SIGNS else _logic_flags(result)
            )
        if name not in _COMPARISONS:
            state[operands[0].reg] = result
        if name == "cmp" and b[0] == ALL:
            state[IF_ZERO] = operands[0].reg, b
        elif instruction.update_flags and name not in _COMPARISONS:
            state[IF_ZERO] = operands[0].reg, known(0)
    elif name not in ("it", "nop", "hint"):
        for register in (*instruction.written, operands[0].reg):
            state[register] = UNKNOWN
        if instruction.update_flags or name == "teq":
            state[FLAGS] = ANY_FLAGS
