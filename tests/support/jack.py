"""Real sound servers with no sound card, started and ended by the tests and the benchmarks."""

import contextlib
import itertools
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.support.waiting import wait_for

ENDPOINT = Path(__file__).with_name("jack_endpoint.py")


def _claim_name():
    """JACK has room for eight server names and a killed server keeps its place, so a few names are used in turn."""
    import fcntl

    for number in itertools.count():
        name = f"rtfilter-test-{number}"
        lock = Path(tempfile.gettempdir(), f"{name}-{os.getuid()}.lock").open("w")  # noqa: SIM115 - held until close
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return name, lock
        except OSError:
            lock.close()


class Server:
    process = None

    def _launch(self, command, is_ready):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": os.environ | self.environment}
        self.process = subprocess.Popen(command, **quiet)
        wait_for(lambda: self.process.poll() is not None or subprocess.run(is_ready, **quiet).returncode == 0)
        assert self.process.poll() is None, f"{command[0]} did not start"

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def stop(self):
        if self.process and self.process.poll() is None:
            self.thaw()
            self.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(3)
            self.kill()


class JackServer(Server):
    """Its device is called "system"."""

    program = "jackd"

    def __init__(self):
        self.name, self._lock = _claim_name()
        self.environment = {
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }

    def start(self, rate=48000, period=128, outputs=2, lockstep=True):
        """In lockstep the server waits for a late client, so that a busy machine loses no samples."""
        mode = ["--sync", "--timeout", "5000"] if lockstep else []
        driver = ["-d", "dummy", "-r", str(rate), "-p", str(period), "-P", str(outputs)]
        self._launch(["jackd", "-n", self.name, *mode, *driver], ["sh", "-c", "jack_lsp | grep playback"])

    def exchange(self, signal):
        """From another process, play `signal` into the stream's input ports, and return frames x output ports.

        A flat array goes to every port, and frames x channels to one port each.
        """
        with tempfile.TemporaryDirectory() as folder:
            sent, heard = Path(folder, "sent.npy"), Path(folder, "heard.npy")
            np.save(sent, signal)
            subprocess.run([sys.executable, "-P", ENDPOINT, sent, heard], env=os.environ | self.environment, check=True)
            return np.load(heard)

    @contextlib.contextmanager
    def saying(self, hertz, level):
        """Meanwhile another process plays a tone into the stream's input ports."""
        command = [sys.executable, "-P", ENDPOINT.with_name("jack_tone.py"), str(hertz), str(level)]
        with subprocess.Popen(command, env=os.environ | self.environment, stdin=subprocess.PIPE):
            yield

    def ports(self):
        return subprocess.check_output(["jack_lsp"], env=os.environ | self.environment, text=True).split()

    def close(self):
        self.stop()
        self._lock.close()


class PulseServer(Server):
    """The desktop's route: ALSA's plug-in gives it the device "pulse"."""

    program = "pulseaudio"

    def __init__(self):
        self._folder = tempfile.mkdtemp()  # short, as a socket's path must be
        self._socket = Path(self._folder, "native")
        self.environment = {
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_RUNTIME_PATH": self._folder,
            "PULSE_STATE_PATH": self._folder,
            "PULSE_COOKIE": str(Path(self._folder, "cookie")),
        }

    def start(self):
        self._socket.unlink(missing_ok=True)
        modules = ["module-null-sink rate=48000", f"module-native-protocol-unix auth-anonymous=1 socket={self._socket}"]
        options = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm"]
        self._launch(["pulseaudio", *options, *(f"--load={module}" for module in modules)], ["pactl", "info"])

    def close(self):
        self.stop()
        shutil.rmtree(self._folder, ignore_errors=True)
