"""Keeping what audio drivers print off the terminal."""

import contextlib
import os
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def quiet_stderr() -> Iterator[None]:
    """Send file descriptors 1 and 2, where ALSA and JACK print, to nowhere. Python's own streams are kept."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_diverted(2, "stderr"))
        if not sys.stdout.isatty():  # a terminal's size is read from descriptor 1
            stack.enter_context(_diverted(1, "stdout"))
        yield


@contextlib.contextmanager
def _diverted(descriptor: int, name: str) -> Iterator[None]:
    original = getattr(sys, f"__{name}__")
    # On Windows the console is reached only through the standard descriptors, and its drivers print nothing.
    if original is None or sys.platform == "win32":
        yield
        return
    original.flush()
    names = [each for each in (name, f"__{name}__") if getattr(sys, each) is original]
    with open(os.dup(descriptor), "w", buffering=1, encoding=original.encoding, errors="replace") as duplicate:
        for each in names:
            setattr(sys, each, duplicate)
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), descriptor)
        try:
            yield
        finally:
            os.dup2(duplicate.fileno(), descriptor)
            for each in names:
                setattr(sys, each, original)
