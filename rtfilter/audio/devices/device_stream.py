"""One PortAudio stream, and the memory that it may touch."""

import contextlib
import ctypes
from dataclasses import replace
from typing import Any

import numpy as np

from rtfilter.audio.devices.portaudio import ALSA, CLOSE_TIMEOUT, WASAPI, PortAudio, Refused
from rtfilter.audio.devices.stream import Format
from rtfilter.audio.realtime.input_ring import InputRing
from rtfilter.audio.realtime.state import CallbackState
from rtfilter.errors import DeviceError

# Every stream that was started and is not known to be closed: it may call back at any time, and then needs its memory.
_may_call_back: set["DeviceStream"] = set()
ctypes.pythonapi.Py_IncRef(ctypes.py_object(_may_call_back))  # even while the interpreter shuts down


class DeviceStream:
    """It keeps `portaudio` in use until it is closed. `latency` is "low" or "high", or seconds."""

    def __init__(
        self, portaudio: PortAudio, state: CallbackState | InputRing, wanted: Format, latency: str | float
    ) -> None:
        microphone, speaker = wanted.microphone, wanted.speaker
        self._portaudio, self._state = portaudio, state
        self._started = self._closed = False
        indices = [device.index for device in (microphone, speaker) if device]
        channels = [count for count in (wanted.input_channels, wanted.output_channels) if count]
        self._stream = portaudio.open_stream(
            "duplex" if microphone and speaker else "input" if microphone else "output",
            state.callback.address,
            state.address,
            device=tuple(indices) if len(indices) > 1 else indices[0],
            channels=tuple(channels) if len(channels) > 1 else channels[0],
            samplerate=wanted.sample_rate,
            blocksize=wanted.block_size,
            dtype="float32",
            latency=latency,
            dither_off=True,
            extra_settings=portaudio.wasapi_conversion() if wanted.on_host(WASAPI) else None,
        )
        portaudio.share()
        self.recovers = wanted.on_jack
        rate, latencies = round(self._stream.samplerate), np.ravel(self._stream.latency)
        self.format = replace(
            wanted,
            sample_rate=rate,
            input_rate=rate if microphone else 0,
            input_latency=float(latencies[0]) if microphone else 0.0,
            output_latency=float(latencies[-1]) if speaker else 0.0,
        )

    @property
    def frames(self) -> int:
        return self._state.frames

    @property
    def load(self) -> float:
        return float(self._ask("cpu_load", 0.0))

    @property
    def gone(self) -> bool:
        return not self._ask("active", False)

    def start(self) -> None:
        _may_call_back.add(self)
        self._started = True
        try:
            self._portaudio.call(self._stream.start)
        except Refused as error:
            if self.format.on_host(ALSA) and "timed out" in str(error):
                self._portaudio.abandon()  # it has ended the stream's thread, and closing would end it again and crash
            raise DeviceError(f"cannot start device {self.format.name!r} ({error}); choose another") from None

    def close(self, running: bool) -> None:
        if self._closed:
            return
        self._state.retire()
        if self.recovers and not (running if self._started else self._portaudio.jack_is_trusted):
            self._portaudio.abandon()  # closing a stream whose JACK server is dead aborts the process
        with contextlib.suppress(DeviceError):
            self._portaudio.call(self._stream.close, CLOSE_TIMEOUT)
            _may_call_back.discard(self)
        self._closed = True
        self._portaudio.release(jack_is_alive=self.recovers)

    def _ask(self, name: str, otherwise: Any) -> Any:
        with contextlib.suppress(DeviceError):
            return self._portaudio.call(lambda: getattr(self._stream, name), CLOSE_TIMEOUT)
        return otherwise
