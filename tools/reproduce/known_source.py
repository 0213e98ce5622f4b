"""The learnt filters against the best single electrode, where the source is known."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from tools.reproduce.head import BAND, SFREQ, Head, simulate_head

from kfgen.comparison.peers import Peer
from kfgen.comparison.peers.echt import Echt
from kfgen.errors import InputError
from kfgen.signals.circular import PhaseScore, score_errors
from kfgen.signals.reference import reference_signal
from kfgen.support.arrays import Array

METHODS = ("lcmv", "ssd", "ica")
SEEDS = range(100, 120)


def offline_error(head: Head, uv: Array) -> PhaseScore:
    """The zero-phase error against the source, on the half that no filter has seen."""
    truth, estimate = (reference_signal(each, SFREQ, BAND) for each in (head.source.real, uv))
    return score_errors(np.angle(estimate / truth)[len(uv) // 2 : -round(2 * SFREQ)])


def causal_error(head: Head, uv: Array) -> PhaseScore:
    """The same for one fixed real-time estimator."""
    at = np.arange(len(uv) // 2, len(uv), 11)
    phase = Peer(Echt(3, 1, 1.5), BAND).phase(uv, SFREQ, at)
    return score_errors(phase - np.angle(head.source[at]))


def run(seeds: Iterable[int] = SEEDS) -> dict[str, Array]:
    """For each filter, a row for each head on which it finds a source near C3.

    The columns are the offline bias, and the offline and the causal circular SD.
    """
    rows: dict[str, list[list[float]]] = {}
    for seed in seeds:
        head = simulate_head(seed, alpha_uv=8)
        candidates = {"electrode": list(head.raw.get_data() * 1e6)}
        candidates["laplacian"] = [head.output(head.choose(laplacian="C3"))]
        for method in METHODS:
            with suppress(InputError):
                candidates[method] = [head.output(head.choose(method=method, near="C3"))]
        for name, signals in candidates.items():
            offline = min((offline_error(head, uv) for uv in signals), key=lambda s: s.csd_deg)
            causal_deg = min(causal_error(head, uv).csd_deg for uv in signals)
            rows.setdefault(name, []).append([offline.bias_deg, offline.csd_deg, causal_deg])
    return {name: np.array(values) for name, values in rows.items()}
