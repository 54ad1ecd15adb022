"""Installs what a Makefile target needs from the Linux distribution, or prints the one command that would.

Usage: system_packages.py venv|run|build|test
"""

import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
from ctypes.util import find_library
from glob import glob

MANAGERS = {
    "apt-get": "apt-get install -y --no-install-recommends",
    "dnf": "dnf install -y",
    "pacman": "pacman -S --noconfirm --needed",
}
PYTHON = f"python3.{sys.version_info.minor}"
PULSE_PLUGIN = "alsa-lib/libasound_module_pcm_pulse.so"
HEADER = os.path.join(sysconfig.get_path("include"), "Python.h")

# For each target: whether a thing is there, and its package under each of the managers.
PORTAUDIO = (lambda: find_library("portaudio"), "libportaudio2", "portaudio", "portaudio")
COMPILER = (lambda: shutil.which("gcc"), "build-essential", "gcc", "gcc")
NEEDS = {
    "venv": [(lambda: importlib.util.find_spec("ensurepip"), f"{PYTHON}-venv", "python3-pip", "python-pip")],
    "run": [PORTAUDIO],
    "build": [COMPILER, (lambda: os.path.exists(HEADER), f"{PYTHON}-dev", "python3-devel", "python")],
    "test": [
        PORTAUDIO,
        COMPILER,
        (lambda: shutil.which("jackd"), "jackd2", "jack-audio-connection-kit", "jack2"),
        (lambda: shutil.which("sox"), "sox", "sox", "sox"),
        (lambda: shutil.which("ffprobe"), "ffmpeg", "ffmpeg-free", "ffmpeg"),
        (lambda: shutil.which("pactl"), "pulseaudio-utils", "pulseaudio-utils", "libpulse"),
        (lambda: shutil.which("pulseaudio"), "pulseaudio", "pulseaudio", "pulseaudio"),
        (
            lambda: glob(f"/usr/lib*/{PULSE_PLUGIN}") + glob(f"/usr/lib/*/{PULSE_PLUGIN}"),
            "libasound2-plugins",
            "alsa-plugins-pulseaudio",
            "alsa-plugins",
        ),
    ],
}
# On a desktop this would replace the sound server in use, so it is only ever installed on a CI machine.
CI_ONLY = {"pulseaudio"}


def install(manager: str, packages: list[str]) -> bool:
    can_sudo = shutil.which("sudo") and subprocess.run(["sudo", "-n", "true"], capture_output=True).returncode == 0
    if os.geteuid() != 0 and not can_sudo:
        return False
    prefix = [*([] if os.geteuid() == 0 else ["sudo", "-n"]), "env", "DEBIAN_FRONTEND=noninteractive"]
    if manager == "apt-get":
        subprocess.run([*prefix, "apt-get", "update", "-qq"])
    return subprocess.run([*prefix, *MANAGERS[manager].split(), *packages]).returncode == 0


def main(target: str) -> int:
    if sys.platform != "linux":  # sounddevice brings its own PortAudio, and the tests that need a server skip
        return 0
    in_ci = os.environ.get("CI") == "true"
    manager = next(filter(shutil.which, MANAGERS), None)
    column = 1 + list(MANAGERS).index(manager or "apt-get")
    missing = [need[column] for need in NEEDS[target] if not need[0]() and (in_ci or need[column] not in CI_ONLY)]
    if not missing or (manager and install(manager, missing)):
        return 0
    if manager:
        print(f"Some system packages are missing. Run: sudo {MANAGERS[manager]} {' '.join(missing)}", file=sys.stderr)
    else:
        print(f"Install your distribution's packages for: {', '.join(missing)}", file=sys.stderr)
    # The app still runs on its silent clock, and tests skip with a reason.
    return 1 if in_ci or target == "venv" else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
