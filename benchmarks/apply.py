"""`rtfilter apply` beside SoX, each as a whole process: ten minutes of 24-bit stereo through eight biquads."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.common import COMMAND, PEAKS, RATE, eight_biquads, print_table
from rtfilter.formats.presets.files import save_preset

ROUNDS = 5


def seconds(output: Path, *command: object) -> float:
    output.unlink(missing_ok=True)
    start = time.perf_counter()
    subprocess.run([str(word) for word in command], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        preset, source, output = (Path(folder, name) for name in ("eq.toml", "in.wav", "out.wav"))
        save_preset(eight_biquads(), preset)
        seconds(source, "sox", "-n", "-r", RATE, "-c", 2, "-b", 24, source, "synth", 600, "whitenoise", "vol", 0.2)
        effects = [word for hertz, gain, q in PEAKS for word in ("equalizer", hertz, f"{q}q", gain)]
        commands = ((*COMMAND, "apply", preset, source, output), ("sox", source, output, *effects))
        times = [[seconds(output, *command) for command in commands] for _ in range(ROUNDS)]
    mine, peer = map(statistics.median, zip(*times, strict=True))
    row = ("`apply`, 10 minutes", f"{mine:.2f} s", f"{peer:.2f} s", f"{peer / mine:.1f}x", "1.5x", "3x")
    print_table(("work", "rtfilter", "SoX", "ratio", "floor", "goal"), [row])
