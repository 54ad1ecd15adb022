"""A stand-in for sounddevice and PortAudio 19.7, with the devices, limits and errors of each system's host APIs.

One thread calls the real callbacks of all streams in simulated time, a few times faster than the real one.
"""

import ctypes
import threading
import time
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from rtfilter.audio import connecting
from rtfilter.audio.devices import portaudio
from rtfilter.audio.devices.selection import query_devices

MME, DIRECT_SOUND, WASAPI, CORE_AUDIO, ALSA = "MME", "Windows DirectSound", "Windows WASAPI", "Core Audio", "ALSA"
HOSTS = {"windows": (MME, DIRECT_SOUND, WASAPI), "macos": (CORE_AUDIO,), "linux": (ALSA,)}  # the default is first
LATENCY = {MME: 0.09, DIRECT_SOUND: 0.12, WASAPI: 0.022, CORE_AUDIO: 0.012, ALSA: 0.0087}  # each way, at "low"
MAPPERS = {
    MME: ("Microsoft Sound Mapper - Input", "Microsoft Sound Mapper - Output"),
    DIRECT_SOUND: ("Primary Sound Capture Driver", "Primary Sound Driver"),
}
OUTPUT_UNDERFLOW = 0b100
TICK = 0.01  # seconds of simulated time between two sleeps


class PortAudioError(Exception):
    pass


@dataclass(eq=False)
class Card:
    """A piece of hardware. Its nth input carries a sine of the nth of `tones`, each (Hz, level)."""

    name: str
    inputs: int = 0
    outputs: int = 0
    rate: int = 48000
    tones: list = field(default_factory=list)
    input_rate: int | None = None  # where the two directions differ
    starts: bool = True
    closes: bool = True

    def sound(self, times):
        frames = np.zeros((len(times), self.inputs))
        for channel, (hertz, level) in enumerate(self.tones):
            frames[:, channel] = level * np.sin(2 * np.pi * hertz * times)
        return frames


class Stream:
    cpu_load = 0.01

    def __init__(self, system, kind, callback, userdata, device, channels, samplerate, blocksize, extra_settings, **_):
        devices, counts = [system.listed[index] for index in np.ravel(device)], np.ravel(channels).tolist()
        self.system, self.kind, self.user_data, self.samplerate = system, kind, userdata, samplerate
        self.host, self.card = devices[0]["host"], devices[-1]["card"]
        self.inputs, self.outputs = counts[0] * (kind != "output"), counts[-1] * (kind != "input")
        if refusal := self._refusal(devices, extra_settings):
            raise PortAudioError(f"Error opening Stream: {refusal}")
        self.microphone, self.block = devices[0]["card"], blocksize or 256
        self.latency = (LATENCY[self.host],) * 2 if kind == "duplex" else LATENCY[self.host]
        pointer, count = ctypes.c_void_p, ctypes.c_ulong
        self._callback = ctypes.PYFUNCTYPE(ctypes.c_int, pointer, pointer, count, pointer, count, pointer)(callback)
        self.active = self.closed = False
        self.blocks, self.due, self.backlog, self.flags = [], 0.0, 0.0, 0
        system.streams.append(self)

    def _refusal(self, devices, settings):
        cards = [device["card"] for device in devices]
        rates = [cards[0].input_rate or cards[0].rate] * (self.kind != "output") + [cards[-1].rate] * bool(self.outputs)
        converts = settings and settings.auto_convert
        takes_any_rate = self.host not in (WASAPI, ALSA) or self.card.name == "pulse" or converts
        problems = {
            "Illegal combination of I/O devices": devices[-1]["host"] != self.host,
            "Incompatible host API specific stream info": settings and self.host != WASAPI,
            "Invalid number of channels": self.inputs > cards[0].inputs or self.outputs > cards[-1].outputs,
            "Invalid sample rate": not takes_any_rate and set(rates) != {self.samplerate},
            "Device unavailable": any(card not in self.system.cards for card in cards),
        }
        return next((text for text, found in problems.items() if found), None)

    @property
    def played(self):
        return np.concatenate(self.blocks[:])

    def start(self):
        if not self.card.starts:
            raise PortAudioError("Error starting stream: Unanticipated host error")
        self.due, self.active = self.system.time, True

    def close(self):
        self.active = False
        if not self.card.closes:
            raise PortAudioError("Error closing stream: Unanticipated host error")
        with self.system.running:
            self.closed = True

    def call_back(self):
        said = self.microphone.sound(self.due - self.backlog + np.arange(self.block) / self.samplerate)
        mixes_down = self.inputs == 1 and (self.host == WASAPI or self.card.name == "pulse")
        said = np.ascontiguousarray(said.mean(axis=1) if mixes_down else said[:, : self.inputs], np.float32)
        played = np.full((self.block, self.outputs), np.nan, np.float32)
        now, latency = 100 + self.due, LATENCY[self.host]
        captured = {WASAPI: now + latency, MME: 0}.get(self.host, now - latency - self.backlog)
        times = (ctypes.c_double * 3)(captured, now, now + latency)
        buffers = said.ctypes.data if self.inputs else None, played.ctypes.data if self.outputs else None
        result = self._callback(*buffers, self.block, times, self.flags, self.user_data)
        self.blocks.append(played)
        self.due, self.flags = self.due + self.block / self.samplerate, 0
        return result, played


class SimulatedPortAudio:
    """Of `cards`, the first with inputs and the first with outputs are the system's defaults."""

    _libname = "simulated"
    _ffi = SimpleNamespace(cast=lambda kind, address: address)
    default = SimpleNamespace(hostapi=0)
    WasapiSettings = SimpleNamespace

    def __init__(self, monkeypatch, system, *cards):
        self.hosts, self.cards, self.streams = HOSTS[system], list(cards), []
        self.time, self.starts, self.running = 0.0, 0, threading.Lock()
        monkeypatch.setenv("PULSE_SERVER", "unix:/nonexistent")  # the real desktop's has no part in this
        monkeypatch.setattr(portaudio, "_private_sounddevice", self._imported)
        monkeypatch.setattr(portaudio, "_pinned", lambda module, name: None)
        monkeypatch.setattr(portaudio, "_load_copy", lambda module: None)
        monkeypatch.setattr(connecting, "DeviceWatch", lambda: _Watch(self))
        for name, value in {"_libraries": [], "_needs_fresh_copy": False, "_current": None}.items():
            monkeypatch.setattr(portaudio.PortAudio, name, value)
        self._ended = threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def open_streams(self):
        return [stream for stream in self.streams if not stream.closed]

    @property
    def output(self):
        """The newest stream that plays."""
        return next(stream for stream in reversed(self.streams) if stream.outputs and stream.blocks)

    def plug_in(self, card):
        """It becomes the default, as headphones do."""
        self.cards = [card, *self.cards]

    def unplug(self, card):
        with self.running:
            self.cards = [each for each in self.cards if each is not card]
            for stream in self.streams:
                stream.active &= card not in (stream.card, stream.microphone)

    def stall(self, seconds):
        """No callback runs for so long. A sound server keeps the input meanwhile; neither it nor WASAPI flags that."""
        with self.running:
            self.time += seconds
            for stream in self.open_streams:
                served = stream.card.name == "pulse"
                stream.due += 0 if served and stream.kind == "input" else seconds
                stream.backlog += seconds if served and stream.kind == "duplex" else 0
                stream.flags = 0 if served or stream.host == WASAPI else OUTPUT_UNDERFLOW

    def end(self):
        self._ended.set()

    def _run(self):
        while not self._ended.is_set():
            with self.running:
                self.time += TICK
                while due := [stream for stream in self.streams if stream.active and stream.due <= self.time]:
                    stream = min(due, key=lambda stream: stream.due)
                    if stream.call_back()[0]:
                        stream.active = False
            time.sleep(TICK / 5)

    def listing(self):
        devices, hosts = [], []
        for host in self.hosts:
            defaults = [
                next((card for card in self.cards if getattr(card, way)), None) for way in ("inputs", "outputs")
            ]
            named = [(name, card) for name, card in zip(MAPPERS.get(host, ()), defaults, strict=False) if card]
            named += [(card.name[:31] if host == MME else card.name, card) for card in self.cards]
            cards = [card for _, card in named]
            if host == MME:  # it prefers the device itself to its mapper
                cards[: len(named) - len(self.cards)] = [None] * (len(named) - len(self.cards))
            first = [len(devices) + cards.index(card) if card else -1 for card in defaults]
            devices += [
                {
                    "name": name,
                    "hostapi": len(hosts),
                    "max_input_channels": card.inputs,
                    "max_output_channels": card.outputs,
                    "default_samplerate": 44100 if host in MAPPERS or name == "pulse" else card.rate,
                    "host": host,
                    "card": card,
                }
                for name, card in named
            ]
            hosts.append({"name": host, "default_input_device": first[0], "default_output_device": first[1]})
        return devices, hosts

    # What follows is sounddevice's interface. The devices are listed only as PortAudio starts.

    def _imported(self):
        self._initialize()
        return self

    def _initialize(self):
        self.listed, self._hosts = self.listing()
        self.starts += 1

    def _terminate(self):
        pass

    def query_devices(self):
        return self.listed

    def query_hostapis(self):
        return self._hosts

    def _StreamBase(self, kind, **settings):
        return Stream(self, kind, **settings)


class _Watch:
    """What another process would list."""

    def __init__(self, system):
        self._portaudio = SimpleNamespace(query=lambda: (*system.listing(), 0))

    @property
    def devices(self):
        return query_devices(self._portaudio)

    def close(self):
        pass
