"""A microphone and loudspeakers on a PulseAudio or PipeWire server, which a test can speak into and listen to."""

import contextlib
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

from tests.support.live import RATE
from tests.support.waiting import wait_for

_RAW = ["--raw", "--format=float32le", f"--rate={RATE}"]
_FRONT, _REAR = "front-left,front-right", "rear-left,rear-right"
_BUS = f"{_FRONT},{_REAR}"
_STEREO = f"channels=2 channel_map={_FRONT} remix=no"


def pactl(*arguments):
    return subprocess.check_output(["pactl", *arguments], text=True)


def murmur(seconds=2):
    """A loop of noise between 100 and 800 Hz: it shows its own delay, and anything above 2 kHz is a click."""
    frequencies = np.fft.rfftfreq(seconds * RATE, 1 / RATE)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(frequencies))
    loop = np.fft.irfft(((frequencies > 100) & (frequencies < 800)) * np.exp(1j * phases))
    return np.tile(0.4 * loop[:, None] / np.abs(loop).max(), 2)


def delay_in(frames):
    """Seconds by which the loudspeakers' last 0.1 s lag the microphone, or None if they do not play it."""
    said, heard = frames[-RATE:, 0], frames[-RATE // 10 :, 2]
    if len(said) < RATE or not heard.any():
        return None
    match = signal.correlate(said, heard, "valid")
    best = int(match.argmax())
    alike = match[best] > 0.95 * np.linalg.norm(heard) * np.linalg.norm(said[best : best + len(heard)])
    return (len(match) - 1 - best) / RATE if alike else None


class Desktop(contextlib.ExitStack):
    """Makes the defaults of the server in the environment. Both are halves of one device, so that they are in step."""

    def __init__(self):
        super().__init__()
        self._folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        modules = {
            "null-sink sink_name=bus": f"rate={RATE} format=float32le channels=4 channel_map={_BUS} norewinds=1",
            "remap-source source_name=microphone": f"master=bus.monitor master_channel_map={_FRONT} {_STEREO}",
            "remap-sink sink_name=speakers": f"master=bus master_channel_map={_REAR} {_STEREO}",
            "remap-sink sink_name=projector": f"master=bus master_channel_map={_REAR} {_STEREO}",
        }
        for module, settings in modules.items():
            pactl("load-module", *f"module-{module} {settings}".split())
        pactl("set-default-source", "microphone")
        pactl("set-default-sink", "speakers")
        recording = self.enter_context((self._folder / "heard").open("wb"))
        self._run("parec", "--device=bus.monitor", "--latency-msec=20", stdout=recording)
        wait_for(lambda: self.position, "the server to run")

    def _run(self, *command, **options):
        process = self.enter_context(
            subprocess.Popen([*command, *_RAW, "--channels=4", f"--channel-map={_BUS}"], **options)
        )
        self.callback(process.kill)

    def say(self, loop, seconds=40):
        """Start to play frames x 2 into the microphone, again and again."""
        frames = np.tile(np.pad(loop, ((0, 0), (0, 2))).astype(np.float32), (seconds * RATE // len(loop), 1))
        frames.tofile(self._folder / "said")
        self._run("pacat", "--device=bus", "--latency-msec=1000", self._folder / "said")

    @property
    def position(self):
        return (self._folder / "heard").stat().st_size // 16

    def frames(self, start=None):
        """Frames x 4 from `start`, or of the last second: the microphone's left and right, then the loudspeakers'."""
        end = self.position
        start = max(0, end - RATE) if start is None else start
        return np.fromfile(self._folder / "heard", np.float32, 4 * (end - start), offset=16 * start).reshape(-1, 4)

    def wait(self, seconds):
        end = self.position + seconds * RATE
        wait_for(lambda: self.position >= end, "more sound")
