"""Reading and writing on threads of their own, so that they overlap with the filtering."""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from queue import SimpleQueue

from rtfilter.chain import Floats

_WAITING = 2  # blocks between two threads


def ahead(blocks: Iterator[Floats]) -> Generator[Floats, None, None]:
    """The same blocks, made by another thread. Closing the generator waits for that thread to end."""
    made: SimpleQueue[Floats | BaseException | None] = SimpleQueue()
    wanted: SimpleQueue[bool] = SimpleQueue()

    def make() -> None:
        try:
            while wanted.get() and (block := next(blocks, None)) is not None:
                made.put(block)
            made.put(None)
        except BaseException as error:
            made.put(error)

    thread = threading.Thread(target=make, name="read")
    try:
        thread.start()
        for _ in range(_WAITING):
            wanted.put(True)
        while (block := made.get()) is not None:
            if isinstance(block, BaseException):
                raise block
            wanted.put(True)
            yield block
    finally:
        wanted.put(False)
        with contextlib.suppress(RuntimeError):  # it never started
            thread.join()


def write_behind(write: Callable[[Floats], None], blocks: Iterable[Floats]) -> None:
    """Gives each block to `write` on another thread, and returns once that has ended."""
    waiting: SimpleQueue[Floats | None] = SimpleQueue()
    room: SimpleQueue[BaseException | None] = SimpleQueue()  # an entry for each block that may be handed over

    def drain() -> None:
        try:
            while (block := waiting.get()) is not None:
                write(block)
                room.put(None)
        except BaseException as error:
            room.put(error)

    thread = threading.Thread(target=drain, name="write")
    try:
        thread.start()
        for count, block in enumerate(blocks):
            if count >= _WAITING and (failure := room.get()):
                raise failure
            waiting.put(block)
    finally:
        waiting.put(None)
        with contextlib.suppress(RuntimeError):
            thread.join()
    while not room.empty():
        if failure := room.get():
            raise failure
