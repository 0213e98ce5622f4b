"""A seeded genetic search over a box."""

import random
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from deap import base, tools

from kfgen.support.arrays import Array

_LOCK = threading.RLock()
_MUTATED_SHARE = 0.3


class _Cost(base.Fitness):
    weights = (-1.0,)


class _Genome(list[float]):
    """Genes from 0 to 1."""

    def __init__(self, genes: Sequence[float]) -> None:
        super().__init__(genes)
        self.fitness = _Cost()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """DEAP draws from the global generator, so borrow it and put it back."""
    with _LOCK:
        state = random.getstate()
        random.seed(seed)
        try:
            yield
        finally:
            random.setstate(state)


def minimise(
    cost: Callable[[Array], float],
    bounds: Sequence[tuple[float, float]],
    seed: int,
    population: int,
    generations: int,
) -> Array:
    """Return the genes, within `bounds`, with the least `cost` found."""
    return minimise_many(
        lambda rows: np.array([cost(row) for row in rows]), bounds, seed, population, generations
    )


def minimise_many(
    costs: Callable[[Array], Array],
    bounds: Sequence[tuple[float, float]],
    seed: int,
    population: int,
    generations: int,
) -> Array:
    """As `minimise`, for a cost that takes a whole generation, one row a candidate."""
    low, high = np.transpose(bounds)

    def rated(genomes: list[_Genome]) -> list[_Genome]:
        values = np.nan_to_num(costs(low + (high - low) * np.array(genomes)), nan=np.inf)
        for genome, value in zip(genomes, values, strict=True):
            genome.fitness.values = (float(value),)
        return genomes

    with _seeded(seed):
        parents = rated([_Genome([random.random() for _ in bounds]) for _ in range(population)])
        for _ in range(generations):
            parents = tools.selBest(parents + rated(_children(parents)), population)
    return low + (high - low) * np.array(parents[0])


def _children(parents: list[_Genome]) -> list[_Genome]:
    children = [_Genome(parent) for parent in tools.selTournament(parents, len(parents), 2)]
    for one, other in zip(children[::2], children[1::2], strict=False):
        tools.cxBlend(one, other, alpha=0.6)
    for child in children:
        child[:] = [min(max(gene, 0.0), 1.0) for gene in child]
        if random.random() < _MUTATED_SHARE:
            tools.mutPolynomialBounded(child, eta=10, low=0.0, up=1.0, indpb=2 / len(child))
    return children
