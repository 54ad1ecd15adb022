"""An input and an output whose clocks are 300 ppm apart, for a simulated hour, with callbacks up to 1 ms late.

python -m benchmarks.two_clocks [MINUTES]
"""

import sys
import time

from benchmarks.common import print_table
from tests.support.two_clocks import TwoClocks

LOCKED = 20  # seconds


def row(input_rate: int, output_rate: int, ppm: int, minutes: int) -> tuple[object, ...]:
    clocks, start = TwoClocks(input_rate, output_rate, ppm), time.process_time()
    clocks.run(0.5)
    delays, distortions = [clocks.delay_of(clocks.run(1))], []
    clocks.run(LOCKED)
    for _ in range(6 * minutes):
        last_second = clocks.run(10)[-output_rate:]
        delays.append(clocks.delay_of(last_second))
        distortions.append(clocks.level_and_distortion(last_second)[1])
    return (
        f"{input_rate / 1000:g} to {output_rate / 1000:g} kHz, {ppm:+} ppm",
        clocks.state.stats(0).dropouts,
        f"{1e3 * min(delays):.1f} to {1e3 * max(delays):.1f} ms",
        f"{max(distortions):.1f} dB",
        f"{(time.process_time() - start) / clocks.time:.1%}",
    )


if __name__ == "__main__":
    minutes = int(sys.argv[1]) if sys.argv[1:] else 60
    header = ("clocks", "dropouts", "delay", "worst THD+N at 997 Hz", "share of a core, with the simulation")
    print_table(header, (row(*pair, minutes) for pair in [(48000, 48000, 300), (16000, 48000, -300)]))
