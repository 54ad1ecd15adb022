"""Many audio files at once, on every core."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtfilter.errors import RtfilterError
from rtfilter.offline.encoding import container_of

_POLL_INTERVAL = 0.1  # seconds; Windows delivers Ctrl-C only between waits


class Job(NamedTuple):
    source: Path
    destination: Path


class Outcome(NamedTuple):
    job: Job
    notes: Sequence[str] = ()
    error: RtfilterError | None = None


Work = Callable[[Path, Path, Callable[[float], None], threading.Event], list[str]]


def names_folder(inputs: Sequence[Path], output: str) -> bool:
    return len(inputs) > 1 or os.path.isdir(output) or output.endswith(("/", os.sep))


def plan_folder(inputs: Sequence[Path], folder: Path) -> list[Job]:
    """Each input keeps its name. Two that would share one are refused before anything is written."""
    if not os.path.isdir(folder) and (os.path.lexists(folder) or container_of(folder)):
        raise RtfilterError(f"with several inputs the last argument must be a folder, and {folder} is a file's name")
    jobs: dict[str, Job] = {}
    for source in inputs:
        name = source.name.casefold()  # many file systems ignore letter case
        first = jobs.setdefault(name, Job(source, folder / source.name)).source
        if os.path.realpath(first) != os.path.realpath(source):
            raise RtfilterError(f"{first} and {source} would both become {folder / source.name}; rename one of them")
    return list(jobs.values())


def run_jobs(jobs: Sequence[Job], work: Work, progress: Callable[[float], None]) -> Generator[Outcome, None, None]:
    """Yields each outcome as it comes; a failure does not stop the others. Closing the iterator cancels the rest."""
    shares = [0.0] * len(jobs)
    cancel = threading.Event()
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        pending = {
            pool.submit(work, *job, partial(shares.__setitem__, index), cancel): index for index, job in enumerate(jobs)
        }
        while pending:
            for future in sorted(wait(pending, _POLL_INTERVAL, FIRST_COMPLETED).done, key=pending.__getitem__):
                index = pending.pop(future)
                shares[index] = 1
                try:
                    outcome = Outcome(jobs[index], future.result())
                except RtfilterError as error:
                    outcome = Outcome(jobs[index], error=error)
                yield outcome
            progress(sum(shares) / len(jobs))
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)
