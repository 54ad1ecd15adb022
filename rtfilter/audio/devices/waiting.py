"""Waiting for another thread, in a way that neither a busy interpreter nor Ctrl-C can upset."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

_SLICE = 0.05  # seconds
_OVERRUN_SHARE = 0.2  # not 0, so that a wait ends even if the interpreter is always busy


def wait_patiently(wait: Callable[[float], bool], timeout: float, pause: float = _SLICE) -> bool:
    """Call `wait(pause)` until it returns True, or return False after `timeout` seconds in which threads could run.

    A pause that overruns hardly counts: another thread held the GIL or the program was suspended, and whoever we wait
    for was held up too.
    """
    while timeout > 0:
        before = time.monotonic()
        if wait(pause):
            return True
        timeout -= pause * (1 if time.monotonic() - before < pause + _SLICE else _OVERRUN_SHARE)
    return wait(0)


def wait_until(condition: Callable[[], bool], timeout: float) -> bool:
    """Whether `condition` came true in time. It is for what an audio callback does, which needs no GIL."""
    deadline = time.monotonic() + timeout
    while not condition():
        if time.monotonic() > deadline:
            return condition()
        time.sleep(0.002)
    return True


def uninterrupted(function: Callable[[], Result]) -> Result:
    """Run `function` where no signal's exception can land in it. Ctrl-C ends the wait, and `function` still finishes.

    Python raises such exceptions in the main thread only.
    """
    if threading.current_thread() is not threading.main_thread():
        return function()
    results: list[Result] = []
    errors: list[BaseException] = []
    running = threading.Lock()

    def run() -> None:
        try:
            results.append(function())
        except BaseException as error:
            errors.append(error)
        finally:
            running.release()

    running.acquire()
    try:
        threading.Thread(target=run, name="device change", daemon=True).start()
    except RuntimeError:  # no thread can start while the interpreter shuts down
        return function()
    while not running.acquire(timeout=_SLICE):  # on Windows, Ctrl-C cannot end an endless wait
        pass
    if errors:
        raise errors.pop()
    return results[0]
