"""What a callback can tell from clocks: that sound was lost, and how long it waits in the driver."""

import ctypes
import math
import sys
import time
from typing import Any

from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.memory import ADDRESS, INTEGER, REAL, Memory, address_of, layout
from rtfilter.engine.native.pointers import call, record

PA_CONTINUE, PA_ABORT = 0, 2
ON_TIME, DROPOUT, STALL = 0, 1, 2

_OVER_OR_UNDERFLOW = 0b1111
_STALL_SECONDS = 0.05  # later than the driver's buffer allows
_STARTING_SECONDS = 0.1  # a sound server takes a first few blocks, and only then wakes its device
_CLOCK_TOLERANCE = 0.01  # how much slower than its nominal rate a device may run
_SMOOTHING_SECONDS = 0.1

_TIME_INFO = layout(captured=REAL, now=REAL, played=REAL)  # PaStreamCallbackTimeInfo; 0 where the host does not know

TIMING = layout(
    rate=REAL,
    buffer=REAL,  # seconds by which a callback may be late with nothing lost
    grace=REAL,  # how much later still it must be to count, where the host's own flags count the rest
    elapsed=REAL,  # seconds of sound so far
    due=REAL,  # when the next callback would come at the earliest, on the stream's clock
    input_age=REAL,  # seconds from the converter to the callback
    output_wait=REAL,  # and from the callback to the converter
    dropouts=INTEGER,
)

# The first two fields are a timespec, or the first is Windows' performance counter.
CLOCK = layout(ticks=INTEGER, nanoseconds=INTEGER, tick=REAL, function=ADDRESS, first=INTEGER, second=INTEGER)


@helper
def judge_block(timing: Any, time_info: int, flags: int, frames: int) -> int:
    """Whether this callback is ON_TIME, follows a DROPOUT, or follows a STALL, in which the device fell silent."""
    duration = frames / timing.rate
    # Hosts flag the first block, before any input exists.
    verdict = DROPOUT if flags & _OVER_OR_UNDERFLOW and timing.elapsed else ON_TIME
    if time_info and record(time_info, _TIME_INFO).now:
        times = record(time_info, _TIME_INFO)
        late = times.now - timing.due - max(timing.buffer, timing.output_wait)
        if late > timing.grace and timing.elapsed > _STARTING_SECONDS:
            verdict = STALL if late > _STALL_SECONDS else DROPOUT
        if late > timing.grace or not timing.due:
            timing.due = times.now
        timing.due = min(times.now, timing.due + _CLOCK_TOLERANCE * duration) + duration
        share = min(1.0, duration / _SMOOTHING_SECONDS) if timing.elapsed else 1.0
        if times.captured:
            timing.input_age += share * (times.now - times.captured - timing.input_age)
        if times.played:
            timing.output_wait += share * (times.played - times.now - timing.output_wait)
    timing.elapsed += duration
    timing.dropouts += verdict != ON_TIME
    return verdict


@helper
def system_time(address: int) -> float:
    """Seconds on the system's monotonic clock. Two streams' own clocks cannot be compared; this one can."""
    clock = record(address, CLOCK)
    call(clock.function, clock.first, clock.second)
    return float(clock.ticks * clock.tick + clock.nanoseconds * 1e-9)


def new_clock(memory: Memory) -> Any:
    """A record for `system_time`, for one thread. Neither function behind it allocates or waits."""
    clock = memory.record(CLOCK, tick=1)
    if sys.platform == "win32" and hasattr(ctypes, "WinDLL"):
        kernel32, frequency = ctypes.WinDLL("kernel32"), ctypes.c_int64()
        kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        function = kernel32.QueryPerformanceCounter
        clock["tick"], clock["first"] = 1 / frequency.value, address_of(clock)
    else:
        function = ctypes.CDLL(None).clock_gettime
        clock["first"], clock["second"] = time.CLOCK_MONOTONIC, address_of(clock)
    clock["function"] = ctypes.cast(function, ctypes.c_void_p).value
    return clock


class Timing:
    """Python's side of one stream's TIMING record. Until `expect` is called, only the host's flags count."""

    def __init__(self, memory: Memory, sample_rate: float) -> None:
        self._record = memory.record(TIMING, rate=sample_rate, buffer=math.inf)
        self.address = address_of(self._record)

    def expect(self, buffer: float, host_flags_dropouts: bool) -> None:
        """Count a dropout when a callback is later than `buffer` seconds can cover."""
        self._record["buffer"], self._record["grace"] = buffer, _STALL_SECONDS if host_flags_dropouts else 0

    @property
    def dropouts(self) -> int:
        return int(self._record["dropouts"])

    @property
    def input_age(self) -> float:
        """In seconds; 0 or less where the host does not tell."""
        return float(self._record["input_age"])

    @property
    def output_wait(self) -> float:
        """In seconds; 0 or less where the host does not tell."""
        return float(self._record["output_wait"])
