"""Many audio files at once, on every core."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rtfilter.audio.files.opening import STANDARD_STREAM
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
    if output == "-" and len(inputs) > 1:
        raise RtfilterError("a pipe takes one file; give one input, or a folder as the last argument")
    return output != "-" and (len(inputs) > 1 or os.path.isdir(output) or output.endswith(("/", os.sep)))


def plan_folder(inputs: Sequence[Path], folder: Path) -> list[Job]:
    """Each input keeps its name. Two that would share one are refused before anything is written."""
    if not os.path.isdir(folder) and (os.path.lexists(folder) or container_of(folder)):
        raise RtfilterError(f"with several inputs the last argument must be a folder, and {folder} is a file's name")
    if STANDARD_STREAM in inputs:
        raise RtfilterError("a pipe has no name to keep in a folder; give it alone, with a file's name as the output")
    jobs: dict[str, Job] = {}
    for source in inputs:
        name = source.name.casefold()  # many file systems ignore letter case
        first = jobs.setdefault(name, Job(source, folder / source.name)).source
        if os.path.realpath(first) != os.path.realpath(source):
            raise RtfilterError(f"{first} and {source} would both become {folder / source.name}; rename one of them")
    return list(jobs.values())


def run_jobs(jobs: Sequence[Job], work: Work, progress: Callable[[float], None]) -> Generator[Outcome, None, None]:
    """Yields each outcome as it comes; a failure does not stop the others. Closing the iterator cancels the rest."""
    if len(jobs) == 1:  # on this thread, where Ctrl-C ends a wait for a pipe
        outcome = _outcome(jobs[0], partial(work, *jobs[0], progress, threading.Event()))
        progress(1)
        yield outcome
        return
    from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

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
                yield _outcome(jobs[index], future.result)
            progress(sum(shares) / len(jobs))
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


def _outcome(job: Job, run: Callable[[], list[str]]) -> Outcome:
    try:
        return Outcome(job, run())
    except RtfilterError as error:
        return Outcome(job, error=error)
