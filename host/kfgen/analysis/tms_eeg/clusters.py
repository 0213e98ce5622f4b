"""Cluster permutation tests of a difference between groups of trials."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from mne import use_log_level
from mne.stats import combine_adjacency, permutation_cluster_1samp_test
from scipy import sparse, stats
from scipy.spatial import Delaunay

from kfgen.analysis.tms_eeg.measures import Measure
from kfgen.spatial import positions_2d
from kfgen.support import Array

PERMUTATIONS = 1000
FORMING_P = 0.01
"""At 0.05, weak clusters of slow noise over the whole head outweigh a brief, local peak."""
_ALPHA = 0.05

Groups = Sequence[tuple[int, Array]]
"""Each group's sign in the difference, and its trials along the first axis."""


@dataclass(frozen=True)
class Cluster:
    p: float
    difference: float
    """The mean over the cluster, which overstates the effect since the cluster was chosen by it."""
    band: str
    from_ms: float
    to_ms: float
    channels: tuple[str, ...]
    """The one with the most evidence comes first."""
    t: Array = field(repr=False)
    """At every channel, the mean over the cluster's band and time."""


@dataclass(frozen=True)
class ClusterTest:
    """One measure's test, corrected for all its bands, times and channels."""

    p: float
    """That of the largest cluster, or 1 where there is none."""
    clusters: list[Cluster]
    """Those with p under 0.05, the largest first."""
    difference: Array = field(repr=False)
    """Shape (bands, times, channels), as is `t`."""
    t: Array = field(repr=False)
    edges_s: Array = field(repr=False)


def neighbours(channels: Sequence[str]) -> sparse.coo_array:
    """Join the electrodes by triangles. A channel of unknown position has no neighbours."""
    places, joined = positions_2d(channels), np.eye(len(channels))
    placed = np.array([channels.index(name) for name in places], int)
    few = len(placed) < 4
    for corners in (
        [placed] if few else placed[Delaunay([*places.values()], qhull_options="QJ").simplices]
    ):
        joined[np.ix_(corners, corners)] = 1
    return sparse.coo_array(joined)


def cluster_test(groups: Groups, like: Measure, channels: Sequence[str], seed: int) -> ClusterTest:
    """Test whether the signed sum of the groups' means is zero.

    Subtracting the shams' mean and then shuffling the real trials would take the noise in that
    mean for an effect. Shuffling all trials would mix groups that differ by design. So the means
    are fitted under the null hypothesis, and the signs of what is left of each trial are flipped.
    """
    signs, counts = np.array([(sign, len(trials)) for sign, trials in groups]).T
    means = np.array([trials.mean(axis=0) for _, trials in groups])
    difference = np.tensordot(signs, means, 1)
    null = means - np.multiply.outer(signs / counts / np.sum(1 / counts), difference)
    rest = np.concatenate([trials - mean for (_, trials), mean in zip(groups, null, strict=True)])
    rest = rest.reshape(len(rest), -1).astype(np.float32)
    averaging = (np.repeat(np.eye(len(groups)), counts, axis=1) / counts[:, None]).astype(
        rest.dtype
    )
    squares = averaging @ rest**2

    def welch_t(flipped: Array) -> Array:
        mean = averaging @ flipped
        return signs @ mean / np.sqrt((1 / (counts - 1)) @ np.abs(squares - mean**2) + 1e-30)

    bands, times = difference.shape[:2]
    with use_log_level("error"):
        t, members, p, _ = permutation_cluster_1samp_test(
            rest,
            threshold=stats.t.isf(FORMING_P / 2, counts.sum() - len(groups)),
            n_permutations=PERMUTATIONS,
            stat_fun=welch_t,
            adjacency=combine_adjacency(np.eye(bands), times, neighbours(channels)),
            seed=seed,
            buffer_size=None,
        )
    t = t.reshape(difference.shape)

    def describe(index: int) -> Cluster:
        at = np.unravel_index(members[index][0], difference.shape)
        evidence = np.bincount(at[2], np.abs(t[at]))
        return Cluster(
            p=float(p[index]),
            difference=float(difference[at].mean()),
            band=like.bands[at[0][0]],
            from_ms=round(1e3 * like.edges_s[at[1].min()]),
            to_ms=round(1e3 * like.edges_s[at[1].max() + 1]),
            channels=tuple(channels[c] for c in np.argsort(-evidence) if evidence[c]),
            t=t[at[0][0], at[1].min() : at[1].max() + 1].mean(axis=0),
        )

    mass = np.array([np.abs(t.flat[each[0]]).sum() for each in members])
    found = [describe(index) for index in np.argsort(-mass) if p[index] < _ALPHA]
    return ClusterTest(float(min(p, default=1)), found, difference, t, like.edges_s)
