"""The compiled signal processing, a kind of operation per file.

An operation is a C function ``void run(state address, frames)`` and a record that holds its coefficients, its state
and the addresses of its buffers. A buffer holds one pair of channels, interleaved, as float64.
"""

from typing import NamedTuple

from rtfilter.engine.native.compiler import Kernel

CHUNK = 256  # the most frames in one call; every buffer has room for this many
BUFFER = 2 * CHUNK  # values in a buffer

# Far from both ends of float64, so that no product of a sample and a coefficient is denormal or infinite.
TINY = 1e-100
HUGE = 1e100


class Operation(NamedTuple):
    kernel: Kernel[[int, int], None]
    state: int
    cost: float  # roughly, nanoseconds a frame; it limits how much priming and catching up is attempted
