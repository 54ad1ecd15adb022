"""`Processor.process` beside pedalboard: stereo float32, 48 kHz, 128-frame blocks."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import pedalboard

from benchmarks.common import (
    BLOCK,
    PEAKS,
    PERIOD,
    RATE,
    butterworth,
    eight_biquads,
    fir_chain,
    print_table,
    random_taps,
)
from rtfilter import Processor, build
from rtfilter.chain import Chain

CALLS = 2048  # a whole number of the longest partition's blocks
ROUNDS = 15
NOISE = 0.1 * np.random.default_rng(0).standard_normal((BLOCK, 2)).astype(np.float32)


def microseconds(*functions: Callable[[], object]) -> list[float]:
    """The median over rounds of the mean time of a call. The functions take turns, so a slow spell hits them all."""
    times = np.empty((ROUNDS, len(functions)))
    for round_, column in np.ndindex(times.shape):
        function, start = functions[column], time.perf_counter()
        for _ in range(CALLS):
            function()
        times[round_, column] = (time.perf_counter() - start) / CALLS * 1e6
    return list(np.median(times, axis=0))


def ours(chain: Chain, block: np.ndarray = NOISE) -> Callable[[], object]:
    processor = Processor(chain, channels=2)
    processor.process(NOISE)
    return lambda: processor.process(block)


def theirs(plugin: pedalboard.Plugin) -> Callable[[], object]:
    block = np.ascontiguousarray(NOISE.T)
    return lambda: plugin.process(block, RATE, buffer_size=BLOCK, reset=False)


def against_pedalboard() -> Iterator[tuple[str, ...]]:
    board = pedalboard.Pedalboard([pedalboard.PeakFilter(*peak) for peak in PEAKS])
    cases = [("8 biquads", build(eight_biquads(), RATE), board)]
    for count in (255, 4095, 65_535):
        convolution = pedalboard.Convolution(random_taps(count).astype(np.float32), sample_rate=RATE)
        cases.append((f"FIR, {count:,} taps", fir_chain(count), convolution))
    for name, chain, plugin in cases:
        mine, peer = microseconds(ours(chain), theirs(plugin))
        yield name, f"{mine:.1f} µs", f"{peer:.1f} µs", f"{peer / mine:.1f}x"


def against_the_period() -> Iterator[tuple[str, ...]]:
    cases = {"8 biquads, silence after noise": ours(build(eight_biquads(), RATE), 0 * NOISE)}
    for structure in ("cascade-df1", "cascade-df2", "cascade-df2t"):
        chain = butterworth(32, 6000, coefficient_bits=16, arithmetic_bits=16, structure=structure)
        cases[f"16 fixed-point sections, {structure}"] = ours(chain)
    for name, spent in zip(cases, microseconds(*cases.values()), strict=True):
        yield name, f"{spent:.1f} µs", f"{spent / PERIOD:.2%}"


if __name__ == "__main__":
    print_table(("work", "rtfilter", "pedalboard", "ratio"), against_pedalboard())
    print()
    print_table(("work", "a block", "of the period"), against_the_period())
