"""The published real-time phase estimators that kfgen is compared with, in floating point."""

from collections.abc import Callable

from kfgen.comparison.peers.echt import tune_echt
from kfgen.comparison.peers.etp import tune_etp
from kfgen.comparison.peers.limit import fit_limit
from kfgen.comparison.peers.mansouri import tune_ar, tune_fft
from kfgen.comparison.peers.peap import tune_peap
from kfgen.comparison.peers.peer import Peer, Training
from kfgen.comparison.peers.phastimate import GORDON_2021, ZRENNER_2018, tune_phastimate
from kfgen.comparison.peers.sspe import tune_sspe

__all__ = ["PEERS", "Peer", "Training"]

PEERS: dict[str, Callable[[Training], Peer]] = {
    "phastimate": tune_phastimate,
    "phastimate-2018": lambda training: Peer(ZRENNER_2018, training.band),
    "phastimate-theta": lambda training: Peer(GORDON_2021, training.band),
    "fft": tune_fft,
    "ar": tune_ar,
    "echt": tune_echt,
    "peap": tune_peap,
    "sspe": tune_sspe,
    "etp": tune_etp,
    "limit": fit_limit,
}
