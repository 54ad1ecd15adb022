"""Running a solver in another process, where it can be stopped and where a crash does no harm.

The worker is a plain subprocess: `multiprocessing` needs a ``__main__`` guard in the user's script, and fails under
Textual. Each calling thread has a worker to itself, and idle workers are kept for the next call.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from rtfilter.errors import RtfilterError, check_cancelled

Result = TypeVar("Result")

_POLL_SECONDS = 0.01
_GRACE_SECONDS = 0.1  # a cancelled solve that ends this soon is cheaper to wait for than a new worker is to start
_MOST_IDLE = 2
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

# A solver that holds the GIL cannot notice that its parent has gone, and only Linux can be asked to signal it. So a
# second, tiny process waits for the pipe from the parent to close, however that comes about, and ends the worker.
_GUARD = "import os, sys; os.read(0, 1); os.kill(int(sys.argv[1]), 9)"


class SolverFailed(RtfilterError):
    """The solver raised an error, ran out of time or crashed."""


class _Died(Exception):
    """The worker process ended before it replied."""


def _start(*arguments: str, stdout: int) -> subprocess.Popen[bytes]:
    """A Python process that imports what this one would, off the terminal and out of reach of its Ctrl-C."""
    path = os.pathsep.join([*(str(entry) for entry in sys.path if entry), str(Path(__file__).parents[2])])
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **dict.fromkeys(_ONE_THREAD, "1"), "PYTHONPATH": path},  # leave the other cores to the audio
        start_new_session=True,
        creationflags=flags,
    )


class _Worker:
    def __init__(self) -> None:
        self.busy = False
        self._replies: queue.SimpleQueue[tuple[bool, Any] | None] = queue.SimpleQueue()
        self._process = _start("-P", "-m", "rtfilter.design.worker_process", stdout=subprocess.PIPE)
        threading.Thread(target=self._read, name="rtfilter-worker", daemon=True).start()
        self._guard = _start("-I", "-S", "-c", _GUARD, str(self._process.pid), stdout=subprocess.DEVNULL)

    @property
    def alive(self) -> bool:
        return self._guard.poll() is None and self._replies.empty()  # an idle worker's only reply is its death

    def call(self, request: bytes, seconds: float, cancel: threading.Event | None) -> tuple[bool, Any]:
        assert self._process.stdin is not None
        self.busy = True
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
        except OSError:
            raise _Died from None
        left = seconds  # counted in polls, so that time spent suspended is not held against the solver
        while left > 0:
            if cancel is not None and cancel.is_set():
                left = min(left, _GRACE_SECONDS)
            left -= _POLL_SECONDS
            with contextlib.suppress(queue.Empty):
                reply = self._replies.get(timeout=_POLL_SECONDS)
                if reply is None:
                    raise _Died
                self.busy = False
                return reply
        return False, f"no answer within {seconds:.3g} s"

    def stop(self) -> None:
        for process in (self._guard, self._process):  # the guard first, while the id it holds is still the worker's
            process.kill()
            process.wait()
            with contextlib.suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as replies, contextlib.suppress(Exception):  # a reply cut short can raise anything
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(None)


# By process id, since a forked copy of this process must not talk to the original's workers.
_idle: defaultdict[int, queue.SimpleQueue[_Worker]] = defaultdict(queue.SimpleQueue)


def _take() -> _Worker:
    with contextlib.suppress(queue.Empty):
        while not (worker := _idle[os.getpid()].get_nowait()).alive:
            worker.stop()
        return worker
    try:
        return _Worker()
    except OSError as error:
        raise SolverFailed(f"cannot start the design worker ({error}); close other programs and try again") from None


def _release(worker: _Worker) -> None:
    idle = _idle[os.getpid()]
    if worker.busy or idle.qsize() >= _MOST_IDLE:
        worker.stop()
    else:
        idle.put(worker)


@atexit.register
def stop_idle_workers() -> None:
    with contextlib.suppress(queue.Empty):
        while True:
            _idle[os.getpid()].get_nowait().stop()


def run(function: Callable[..., Result], *arguments: Any, seconds: float, cancel: threading.Event | None) -> Result:
    """`function(*arguments)` from a worker. The function must be importable by name.

    Raises Cancelled soon after `cancel` is set, and SolverFailed after `seconds`. A worker that dies is replaced and
    the call is made once more.
    """
    request = pickle.dumps((function, arguments))
    outcome: tuple[bool, Any] = False, "its process died twice"
    for _ in range(2):
        check_cancelled(cancel)
        worker = _take()
        try:
            outcome = worker.call(request, seconds, cancel)
            break
        except _Died:
            continue
        finally:
            _release(worker)
    check_cancelled(cancel)
    succeeded, value = outcome
    if not succeeded:
        raise SolverFailed(f'the solver failed ({value}); try fewer taps, or method = "window"')
    return cast(Result, value)
