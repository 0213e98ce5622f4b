"""Compare the methods on many recordings at once; one bad file does not lose the rest."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from kfgen.comparison.recording import Comparison, compare
from kfgen.comparison.scores import MethodScore, pool
from kfgen.errors import InputError, KfgenError
from kfgen.reading import read_recording
from kfgen.support import Array, caught_warnings

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
_Outcome = tuple[Comparison | str, list[str]]
"""The result or the reason for failing, and the warnings."""


@dataclass(frozen=True)
class Cohort:
    methods: dict[str, MethodScore]
    """Averaged over `recordings`."""
    recordings: dict[Path, Comparison]
    failed: dict[Path, str]

    def document(self) -> dict[str, Any]:
        """The form that --json prints."""
        return {
            "format_version": FORMAT_VERSION,
            "methods": {name: asdict(score) for name, score in self.methods.items()},
            "recordings": [
                {"file": str(path), **asdict(result)} for path, result in self.recordings.items()
            ],
            "failed": [{"file": str(path), "error": why} for path, why in self.failed.items()],
        }

    def stable_s(self) -> Array:
        return np.concatenate([result.rhythm.stable_s for result in self.recordings.values()])


def compare_files(
    paths: Sequence[Path], reading: Mapping[str, Any], settings: Mapping[str, Any], jobs: int
) -> Cohort:
    """`reading` and `settings` are the keywords of `read_recording` and of `compare`."""
    paths = list(dict.fromkeys(paths))
    recordings, failed = {}, {}
    if len(paths) == 1:
        recordings[paths[0]] = compare(read_recording(paths[0], **reading), **settings)
    else:
        outcomes = _outcomes(paths, reading, settings, jobs)
        for count, (path, (outcome, warnings)) in enumerate(zip(paths, outcomes, strict=True), 1):
            logger.info("%d of %d: %s", count, len(paths), path)
            for warning in warnings:
                logger.warning("%s: %s", path, warning)
            if isinstance(outcome, str):
                logger.warning("%s is left out: %s", path, outcome)
                failed[path] = outcome
            else:
                recordings[path] = outcome
    if not recordings:
        raise InputError(f"none of the recordings could be compared. {failed[paths[0]]}")
    results = [result.methods for result in recordings.values()]
    pooled = {name: pool([each[name] for each in results], settings["seed"]) for name in results[0]}
    return Cohort(pooled, recordings, failed)


def _outcomes(
    paths: Sequence[Path], reading: Mapping[str, Any], settings: Mapping[str, Any], jobs: int
) -> Iterator[_Outcome]:
    """Yield each recording's outcome, in order, even where a worker process dies."""
    tasks = [delayed(_attempt)(path, reading, settings) for path in paths]
    done = 0
    with suppress(BrokenExecutor):
        parallel = Parallel(min(len(paths), effective_n_jobs(jobs)), return_as="generator")
        for outcome in parallel(tasks):
            done += 1
            yield outcome
    # The usual cause is lack of memory, so the rest go one at a time, still in a worker.
    for task in tasks[done:]:
        try:
            yield Parallel(2)([task])[0]
        except BrokenExecutor:
            yield "its process was killed, perhaps for lack of memory. Try it on its own.", []


def _attempt(path: Path, reading: Mapping[str, Any], settings: Mapping[str, Any]) -> _Outcome:
    with caught_warnings() as warnings:
        try:
            return compare(read_recording(path, **reading), **settings), warnings
        except KfgenError as error:
            return str(error), warnings
        except Exception as error:  # Hours of other recordings' results are at stake.
            return f"{type(error).__name__}: {error}", warnings
