"""Work off the screen's thread. Every thread here is a daemon, so that quitting never waits for one."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from rtfilter.errors import Cancelled

Job = Callable[[threading.Event], None]
Result = TypeVar("Result")

_ATTEMPT_TIMEOUT = 0.05  # seconds


class LatestJobRunner:
    """Runs one job at a time. A new job takes the place of the one waiting, and sets the running one's event."""

    def __init__(self, name: str, on_error: Callable[[Exception], None]) -> None:
        self._name = name
        self._on_error = on_error
        self._lock = threading.Lock()
        self._waiting: Job | None = None
        self._cancel = threading.Event()
        self._idle = threading.Event()
        self._idle.set()

    @property
    def idle(self) -> bool:
        return self._idle.is_set()

    def wait(self, seconds: float) -> bool:
        """Wait for the jobs to end; returns False if one still runs after `seconds`."""
        return self._idle.wait(seconds)

    def submit(self, job: Job) -> None:
        with self._lock:
            self._cancel.set()
            self._waiting = job
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._work, name=self._name, daemon=True).start()

    def cancel(self) -> None:
        with self._lock:
            self._cancel.set()
            self._waiting = None

    def _work(self) -> None:
        while True:
            with self._lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._idle.set()
                    return
                cancel = self._cancel = threading.Event()
            try:
                job(cancel)
            except Cancelled:
                continue
            except Exception as error:
                self._on_error(error)


def attempt(work: Callable[[], Result]) -> Future[Result]:
    """Start `work` and wait for it briefly, so that quick work is shown at once and slow work holds nothing up.

    An executor's threads are joined at exit, which would make quitting wait for the work; this one is abandoned.
    """
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="plot", daemon=True).start()
    wait([future], _ATTEMPT_TIMEOUT)
    return future
