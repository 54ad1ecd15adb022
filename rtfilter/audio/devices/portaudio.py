"""Calling PortAudio so that a lost device can neither hang nor crash the program.

Once a device is gone, a call into PortAudio may never return, and its JACK host aborts the whole process if it is asked
to close a stream or to shut down. So every call is made on a thread of its own with a time limit, and a PortAudio that
can no longer be trusted is abandoned as it is, for a fresh copy of the library. PortAudio reads the device list only
when it starts, so it runs only while something uses it.

This is the one module that uses sounddevice's private names.
"""

import atexit
import contextlib
import ctypes
import importlib.util
import math
import os
import queue
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, TypeVar

from rtfilter.audio.devices.waiting import wait_patiently
from rtfilter.errors import DeviceError

Result = TypeVar("Result")

ALSA, JACK, MME, WASAPI = "ALSA", "JACK Audio Connection Kit", "MME", "Windows WASAPI"
HOSTS_WITH_A_DEFAULT = (WASAPI, MME, "Windows DirectSound", "Core Audio")  # which is the one that the user has set
_CALL_TIMEOUT = 12.0  # seconds; a Bluetooth device or a permission dialog is slow
CLOSE_TIMEOUT = 1.5
_JACK_TRUST = 1.0  # how long after a sign of life from a JACK server it is safe to shut down


class NoPortAudio(DeviceError):
    """The library is not installed."""


class Refused(DeviceError):
    """PortAudio answered with an error."""


class PortAudio:
    """Use `acquire` and `release`: all users at one time share an instance, as PortAudio is not thread-safe."""

    _sharing = threading.RLock()
    _current: "PortAudio | None" = None
    _libraries: list[Any] = []  # noqa: RUF012 - every copy loaded, kept for good; the last is the one in use
    _needs_fresh_copy = False
    _hung_start: "Future[Any] | None" = None

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._users = 0
        self._abandoned = False
        self._module: Any = None
        threading.Thread(target=self._serve, name="portaudio", daemon=True).start()

    @classmethod
    def acquire(cls) -> "PortAudio":
        with cls._sharing:
            if cls._current is None or cls._current._abandoned:
                if cls._hung_start and not cls._hung_start.done():  # trying again would only strand another thread
                    raise _no_answer()
                cls._current = cls._started()
            cls._current._users += 1
            return cls._current

    @classmethod
    def _started(cls) -> "PortAudio":
        instance = cls()
        with _keeping_stderr():
            starting = instance._submit(instance._start)
            try:
                instance._wait(starting, _CALL_TIMEOUT)
            except BaseException:
                cls._hung_start = starting
                instance._calls.put(None)
                raise
        return instance

    def share(self) -> None:
        """Add a user, who must `release` it too."""
        with self._sharing:
            self._users += 1

    def release(self, jack_is_alive: bool = False) -> None:
        """With `jack_is_alive`, the caller has just had an answer from the JACK server."""
        with self._sharing:
            if jack_is_alive:
                self.jack_is_alive()
            self._users -= 1
            if self._users:
                return
            if self._has_jack and not (jack_is_alive or self.jack_is_trusted):
                self.abandon()
            with contextlib.suppress(DeviceError):
                self.call(self._module._terminate, CLOSE_TIMEOUT)
            self._calls.put(None)
            if PortAudio._current is self:
                PortAudio._current = None

    def abandon(self) -> None:
        """Never call this PortAudio again."""
        if not self._abandoned:
            self._abandoned = PortAudio._needs_fresh_copy = True

    def jack_is_alive(self) -> None:
        self._jack_seen = time.monotonic()

    def distrust_jack(self) -> None:
        self._jack_seen = -math.inf

    @property
    def jack_is_trusted(self) -> bool:
        return time.monotonic() - self._jack_seen < _JACK_TRUST

    def call(self, function: Callable[[], Result], timeout: float = _CALL_TIMEOUT) -> Result:
        if self._abandoned:
            raise _no_answer()
        return self._wait(self._submit(function), timeout)

    def query(self) -> tuple[list[dict[str, Any]], list[dict[str, Any]], int]:
        """The devices, the host APIs, and the index of the default host API."""
        module = self._module
        return self.call(lambda: (list(module.query_devices()), list(module.query_hostapis()), module.default.hostapi))

    def wasapi_conversion(self) -> Any:
        """The setting without which WASAPI's shared mode takes no rate but that of the system's mixer."""
        return self._module.WasapiSettings(auto_convert=True)

    def open_stream(self, kind: str, callback: int, state: int, **settings: Any) -> Any:
        """A stream that calls the C function at `callback` with the address `state`."""
        pointer = self._module._ffi.cast
        return self.call(
            lambda: self._module._StreamBase(
                kind, callback=pointer("void*", callback), userdata=pointer("void*", state), **settings
            )
        )

    def _submit(self, function: Callable[[], Result]) -> "Future[Result]":
        future: Future[Result] = Future()
        self._calls.put((function, future))
        return future

    def _wait(self, future: "Future[Result]", timeout: float) -> Result:
        if not wait_patiently(lambda seconds: bool(wait([future], seconds).done), timeout):
            self.abandon()
            raise _no_answer()
        return future.result()

    def _serve(self) -> None:
        for function, future in iter(self._calls.get, None):
            try:
                future.set_result(function())
            except Exception as error:
                refused = type(error).__name__ == "PortAudioError"
                future.set_exception(Refused(str(error.args[0]).rpartition(": ")[2]) if refused else error)

    def _start(self) -> None:
        module = self._module = _private_sounddevice()
        libraries = PortAudio._libraries
        if not libraries:
            libraries.append(_pinned(module, module._libname))
        if PortAudio._needs_fresh_copy:
            libraries.append(_load_copy(module))
            PortAudio._needs_fresh_copy = False
        if len(libraries) > 1:
            module._lib = libraries[-1]
            module._initialize()
        self._has_jack = any(host["name"] == JACK for host in module.query_hostapis())
        self.jack_is_alive()


def _no_answer() -> DeviceError:
    return DeviceError("the audio driver does not answer; reconnect the device or restart the sound server")


@contextlib.contextmanager
def _keeping_stderr() -> Iterator[None]:
    """sounddevice sends descriptor 2 nowhere while PortAudio starts, and if that hangs it would stay so."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a windowed program has none
            saved = os.dup(2)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 2)
        yield


def _private_sounddevice() -> Any:
    """An instance of the module that is ours alone, so that a program's own use of sounddevice is not disturbed."""
    try:
        spec = importlib.util.find_spec("sounddevice")
        if spec is None or spec.loader is None:
            raise ImportError("sounddevice is not installed")
        module = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        finally:
            atexit.unregister(getattr(module, "_exit_handler", _private_sounddevice))  # it hangs on a lost device
    except (ImportError, OSError, ValueError):
        cure = (
            "sudo apt install libportaudio2" if sys.platform == "linux" else "pip install --force-reinstall sounddevice"
        )
        raise NoPortAudio(f"the PortAudio library is missing; install it with: {cure}") from None
    return module


def _pinned(module: Any, name: str) -> Any:
    """The library, never to be unloaded: an abandoned one may still have a thread running when Python exits."""
    ctypes.CDLL(name)  # unlike CFFI, ctypes never lets go
    return module._ffi.dlopen(name)


def _load_copy(module: Any) -> Any:
    """The same library under another name, which makes the system give it fresh global state."""
    try:
        original = Path(module._libname)
        if not original.is_absolute():
            mapped = [line.split(maxsplit=5)[-1] for line in Path("/proc/self/maps").read_text("utf-8").splitlines()]
            original = next(Path(name) for name in mapped if Path(name).name.startswith(original.name))
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _pinned(module, os.fspath(shutil.copy(original, Path(folder, f"again-{original.name}"))))
    except (OSError, StopIteration):
        raise DeviceError("the audio driver cannot be loaded again; restart rtfilter") from None
