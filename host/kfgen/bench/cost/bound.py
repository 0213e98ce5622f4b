"""An upper bound on a function's instructions, from the control flow of its machine code.

Every path is followed with the samples unknown. The tables are known, so they bound the loops and
rule out the features that are off. A word of the state may hold whatever any call can store in it.
Stores through a computed index are taken to stay within their own array.
"""

import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np
from capstone import arm

from kfgen.bench.cost.decoder import LONGEST_BLOCK, Instruction, decode
from kfgen.bench.cost.emulator import RETURN, STACK, Emulator
from kfgen.bench.cost.thumb import (
    ALL,
    ANY_FLAGS,
    FLAGS,
    HOLDS,
    LR,
    PC,
    SP,
    UNKNOWN,
    State,
    Value,
    assuming,
    either,
    execute,
    known,
    operand,
)
from kfgen.errors import KfgenError
from kfgen.support import Array
from kfgen_codegen.sources import firmware_files
from kfgen_codegen.tables import Tables

_CALLS = re.compile(r"\b(kf_\w+)\(kf_t \*")
Arguments = Sequence[int | None]
"""None for a value that may be anything."""


_MOST_VALUES = 4
"""A word that can take more values than this is unknown."""
_R0 = arm.ARM_REG_R0
_ARGUMENTS = range(_R0, _R0 + 4)
_STALE_INSTRUCTIONS = 20_000
_MOST_FORKS = 5_000
"""On one path. Only a loop with no bound reaches this."""


class UnboundedError(KfgenError):
    """The analysis cannot give a bound."""


class _UndecidedError(Exception):
    """An instruction needs a place that has several values: each is followed on its own."""


class _OutdatedError(Exception):
    """The state has gained values since this pass began, so another pass is needed anyway."""


@dataclass
class _Segment:
    """The instructions from one fork to the next."""

    start: State
    count: int
    children: list[State]
    longest: int = 0


class Analysis:
    def __init__(
        self,
        chip: Emulator,
        given: Mapping[int, set[Value]],
        joint: Sequence[int] = (),
        effort: float = math.inf,
    ) -> None:
        """`given` declares, by address, the values that some words can have between calls.

        For the `joint` words, the analysis works out which values they can have together. It gives
        up after following `effort` instructions.
        """
        self._chip, self._changed = chip, False
        self._effort, self._since_change = effort, 0.0
        self._given, self._values = given, dict(given)
        self._joint, self._together = joint, {tuple(map(self._initial, joint))}
        # A made-up return address for each summarised function, and what it returns there.
        self._exits: dict[int, int] = {}
        self._returned: dict[int, set[Value]] = {}
        self._code: dict[int, Instruction] = {}
        # By address, then by the places that the rest of the path reads, then by their values.
        self._results: dict[Value, dict[tuple[int, ...], dict[Hashable, int]]] = {}

    def summarise(self, *functions: str) -> None:
        """Analyse these once, and not again on every path that calls them.

        They must take at most four arguments, and write no joint word and no caller's stack.
        """
        for name, address in self._chip.address.items():
            if name.partition(".")[0] in functions:
                self._exits[address & ~1] = RETURN + 4 + 4 * len(self._exits)

    def expect(self, start: int, history: Array) -> None:
        """Add values that the words from `start` on have had, to save the passes that find them."""
        for index, column in enumerate(history.T):
            word, values = start + 4 * index, set(map(known, np.unique(column).tolist()))
            if word not in self._given:
                values |= self._possible(word)
                self._values[word] = values if len(values) <= _MOST_VALUES else {UNKNOWN}

    def longest_paths(self, calls: Mapping[str, Arguments]) -> dict[str, int]:
        """The most instructions that each function takes, after any sequence of these calls."""
        while True:
            self._changed, self._results, self._since_change = False, {}, 0
            with suppress(_OutdatedError):
                bounds = {
                    name: max(map(self._longest, self._entries(name, calls[name])))
                    for name in calls
                }
                if not self._changed:
                    return bounds

    def load(self, state: State, address: int, size: int) -> Value:
        word = address & ~3
        value, *others = self._possible(word)
        if others or word in STACK or word in self._joint:
            if others and state[word] is None:
                raise _UndecidedError([{word: each} for each in self._possible(word)])
            value = state[word] or UNKNOWN
        shift, mask = 8 * (address - word), 256**size - 1
        return value[0] >> shift & mask | ALL - mask, value[1] >> shift & mask

    def store(self, state: State, address: int, size: int, value: Value) -> None:
        word = address & ~3
        value, values = value if size == 4 else UNKNOWN, self._possible(word)
        if word not in self._given and not {UNKNOWN, value} & values:
            few = value[0] == ALL and len(values) < _MOST_VALUES
            self._values[word], self._changed = values | {value} if few else {UNKNOWN}, True
        if word in STACK or word in self._joint or len(self._values[word]) > 1:
            state[word] = value

    def _possible(self, word: int) -> set[Value]:
        if word not in self._values:
            self._values[word] = {UNKNOWN if word in STACK else self._initial(word)}
        return self._values[word]

    def _initial(self, word: int) -> Value:
        return known(self._chip.word(word))

    def _entries(self, function: str, arguments: Arguments) -> list[State]:
        numbers = {SP: STACK.stop, LR: RETURN, PC: self._chip.address[function]}
        places = {place: known(number) for place, number in numbers.items()}
        places |= {_R0 + i: known(v) for i, v in enumerate(arguments) if v is not None}
        starts = (dict(zip(self._joint, values, strict=True)) for values in self._together)
        return [State({**places, **start, FLAGS: ANY_FLAGS}, set(), set()) for start in starts]

    def _longest(self, first: State) -> int:
        path = [whole := _Segment(first, 0, [first])]
        while whole.children:
            segment = path[-1]
            if not segment.children:
                read = tuple(sorted(path.pop().start.read))
                results = self._results.setdefault(segment.start.places[PC], {})
                key = tuple(map(segment.start.places.get, read))
                results.setdefault(read, {})[key] = segment.count + segment.longest
            elif found := self._recall(segment.children[-1]):
                segment.children.pop()
                segment.longest = max(segment.longest, found[0])
                segment.start.read |= set(found[1]) - segment.start.written
            elif len(path) < _MOST_FORKS:
                path.append(self._run_to_fork(segment.children[-1]))
            else:
                raise UnboundedError("a loop in the machine code has no bound that the tables give")
        return whole.longest

    def _recall(self, state: State) -> tuple[int, tuple[int, ...]] | None:
        for read, results in self._results.get(state.places[PC], {}).items():
            if (key := tuple(map(state.places.get, read))) in results:
                return results[key], read
        return None

    def _run_to_fork(self, before: State) -> _Segment:
        start = State(before.places, set(), set())
        count, called, states = 0, 0, [start.changed({})]
        while len(states) == 1:
            mask, address = here = states[0][PC]
            if mask != ALL:
                raise UnboundedError("the machine code jumps to an address that is not known")
            if address & ~1 == RETURN:
                together = tuple(states[0][word] for word in self._joint)
                self._changed |= together not in self._together
                self._together.add(together)
                return _Segment(start, count + called, [])
            if address in self._exits.values():
                self._returned.setdefault(address, set()).add(states[0][_R0] or UNKNOWN)
                return _Segment(start, count + called, [])
            if address in self._exits and states[0][LR] != known(self._exits[address]):
                called += self._call(states[0], address)
                values = self._returned[self._exits[address]]
                results = values if len(values) <= _MOST_VALUES else {reduce(either, values)}
                states = [states[0].changed({_R0: result}) for result in results]
                continue
            try:
                states = list(self._step(states[0], self._decode(address & ~1)))
            except _UndecidedError as undecided:
                states = [states[0].changed({PC: here, **case}) for case in undecided.args[0]]
            else:
                count += 1
        self._effort -= count
        self._since_change += count * self._changed
        if self._effort < 0:
            raise UnboundedError(
                "it has too many paths to follow quickly; use `kfgen cost --bound`"
            )
        if self._since_change > _STALE_INSTRUCTIONS:
            raise _OutdatedError
        return _Segment(start, count + called, states)

    def _call(self, state: State, function: int) -> int:
        """Move `state` past a summarised function, and return its longest path."""
        end = self._exits[function]
        entry = {place: state[place] for place in (*_ARGUMENTS, SP)}
        entry |= {PC: known(function), LR: known(end), FLAGS: ANY_FLAGS}
        # Never cut short, since each of many channels may add values of its own.
        stale, self._since_change = self._since_change, -math.inf
        longest, self._since_change = self._longest(State(entry, set(), set())), stale
        for word in [place for place in state.places if place in self._values]:
            if word not in STACK and word not in self._joint:
                del state.places[word]
        state[PC], state[FLAGS] = state[LR], ANY_FLAGS
        for register in (*_ARGUMENTS, arm.ARM_REG_IP, LR):
            state[register] = UNKNOWN
        return longest

    def _step(self, state: State, instruction: Instruction) -> Iterator[State]:
        name = instruction.name
        state[PC] = known(instruction.address + instruction.size)
        if name != "it" and (holds := HOLDS.get(instruction.cc)):
            flags = state[FLAGS]
            if flags & holds and flags - holds:
                if _merged(state, self, instruction):
                    yield state
                    return
                raise _UndecidedError([assuming(state, f) for f in (flags & holds, flags - holds)])
            if not flags & holds:
                yield state
                return
        if name in ("cbz", "cbnz"):
            tested, target = instruction.operands
            mask, bits = operand(state, instruction, tested)
            for zero in [False] * bool(bits or mask != ALL) + [True] * (not bits):
                taken = {PC: known(target.imm)} if zero == (name == "cbz") else {}
                yield state.changed(taken | ({tested.reg: known(0)} if zero else {}))
            return
        if name in ("tbb", "tbh"):
            mask, entry = operand(state, instruction, instruction.operands[0])
            offset = self.load(state, entry, 1 + (name == "tbh"))[1] if mask == ALL else 0
            state[PC] = mask, instruction.address + 4 + 2 * offset
        else:
            execute(state, self, instruction)
        yield state

    def _decode(self, address: int) -> Instruction:
        if address not in self._code:
            block = decode(self._chip.read(address, LONGEST_BLOCK), address)
            self._code |= {each.address: each for each in block}
        return self._code[address]


def _merged(state: State, memory: Analysis, instruction: Instruction) -> bool:
    """Follow a conditional instruction and its omission as one, where that loses little.

    Otherwise every gate and every clamp would double the number of paths.
    """
    name = instruction.name
    if name not in ("orr", "mov", "add", "sub", "rsb") or instruction.update_flags:
        return False
    result, *sources = instruction.operands
    if name != "orr" and all(operand(state, instruction, each)[0] == ALL for each in sources):
        return False
    omitted = state[result.reg] or UNKNOWN
    execute(state, memory, instruction)
    state[result.reg] = either(omitted, state[result.reg])
    return True


def step_bound(
    chip: Emulator, tables: Tables, sample: int, out: int, history: Array, effort: float
) -> int:
    """For `kf_step` on a started `kf_t`, whatever the samples and the other calls of `kf.h`.

    Each row of `history` has the words of that `kf_t` at one moment of a run.
    """
    state = chip.address["kf_probe_state"]
    given = {sample + 4 * channel: {UNKNOWN} for channel in range(tables.channels)}
    given |= {out + at: {UNKNOWN} for at in range(0, 16, 4)}  # the estimate and the gates
    # The one declared loop bound: the range gate starts at this counter, which runs round.
    turn, *joint = (state + chip.word(chip.address["kf_probe_offsets"] + at) for at in (0, 4, 8))
    given[turn] = set(map(known, range(tables.watch_stride)))
    loading = ("kf_init", "kf_load", "kf_check_value")
    controls = [
        name for name in _CALLS.findall(firmware_files("core")["kf.h"]) if name not in loading
    ]
    calls: dict[str, Arguments] = {name: [state] for name in controls if name != "kf_step"}
    calls["kf_step"] = [state, sample, None, out]
    analysis = Analysis(chip, given, joint, effort)
    analysis.summarise("kf_input_step", "kf_gates_optional")
    analysis.expect(state, history)
    return analysis.longest_paths(calls)["kf_step"]
