"""`rtfilter apply` beside its peers, each as a whole process, on stereo at 48 kHz; and its peak memory.

A short clip is compared with two imports: `python -c "import numpy, soundfile"`.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import soundfile

import rtfilter
from benchmarks.common import COMMAND, PEAKS, RATE, eight_biquads, print_table, random_taps
from rtfilter import FilterSpec, Preset
from rtfilter.formats.presets.files import save_preset

ROUNDS = 7
# A child starts with its parent's peak memory, so each command is started by a small process of its own.
TIMER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print(time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 2**20)
sys.exit(status != 0)
"""


def run(command: Sequence[object]) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    Path("out.wav").unlink(missing_ok=True)
    timed = subprocess.run([sys.executable, "-S", "-c", TIMER, *map(str, command)], check=True, stdout=subprocess.PIPE)
    seconds, megabytes = map(float, timed.stdout.split())
    return seconds, megabytes


def make_inputs() -> None:
    for name, bits, seconds in (("clip.wav", 16, 10), ("song.wav", 16, 240), ("long.wav", 24, 600)):
        run(("sox", "-n", "-r", RATE, "-c", 2, "-b", bits, name, "synth", seconds, "whitenoise", "vol", 0.2))
    save_preset(eight_biquads(), "eq.toml")
    taps = random_taps(4095)
    save_preset(Preset([FilterSpec(method="coefficients", b=taps)]), "fir.toml")
    soundfile.write("taps.wav", taps, RATE, "DOUBLE")


def rows() -> Iterator[tuple[object, ...]]:
    effects = ["out.wav", *(word for hertz, gain, q in PEAKS for word in ("equalizer", hertz, f"{q}q", gain))]
    afir = ("ffmpeg", "-v", "error", "-i", "song.wav", "-i", "taps.wav", "-lavfi", "afir=gtype=none", "out.wav")
    imports = (sys.executable, "-c", "import numpy, soundfile")
    peak = 0.0
    for work, preset, source, peer_name, peer in (
        ("10 s clip, 16 bits, 8 biquads", "eq", "clip", "the two imports", imports),
        ("4-minute song, 16 bits, 8 biquads", "eq", "song", "SoX", ("sox", "song.wav", *effects)),
        ("the song, 4,095 taps", "fir", "song", "ffmpeg `afir`", afir),
        ("10 minutes of 24 bits, 8 biquads", "eq", "long", "SoX", ("sox", "long.wav", *effects)),
    ):  # fmt: skip
        ours = (*COMMAND, "apply", f"{preset}.toml", f"{source}.wav", "out.wav")
        run(ours)  # the first run may compile
        times, memory, peer_times, _ = zip(*(run(ours) + run(peer) for _ in range(ROUNDS)), strict=True)
        mine, theirs, peak = statistics.median(times), statistics.median(peer_times), max(peak, *memory)
        ratio = f"{mine / theirs:.1f} times as long" if peer is imports else f"{theirs / mine:.1f}x"
        yield work, f"{mine:.2f} s", f"{peer_name}, {theirs:.2f} s", ratio
    yield "peak memory of `apply`", f"{peak:.0f} MB", "", ""


if __name__ == "__main__":
    compileall.compile_dir(Path(rtfilter.__file__).parent, quiet=1)  # as installing it does
    start = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        make_inputs()
        print_table(("work", "rtfilter", "peer", "ratio"), rows())
        os.chdir(start)
