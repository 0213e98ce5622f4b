"""Read the core's word of closed gates."""

from kfgen.support import Array, check_choice
from kfgen_codegen.tables import GATES


def any_closed(words: Array, *gates: str) -> Array:
    """Whether any of these gates is closed in each word."""
    for gate in gates:
        check_choice("gate", gate, GATES)
    return words & sum(1 << GATES.index(gate) for gate in set(gates)) != 0
