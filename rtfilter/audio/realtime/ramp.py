"""A control that moves to its target along the crossfader's raised cosine, so that changing it makes no click."""

from typing import Any

from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.memory import INTEGER, REAL, layout

RAMP = layout(target=REAL, start=REAL, end=REAL, remaining=INTEGER)


@helper
def next_value(ramp: Any, curve: Any, length: int) -> float:
    """The value for one more frame. A move is finished before the next begins, as turning midway would be a kink."""
    if not ramp.remaining:
        target = ramp.target
        if target == ramp.end:
            return target
        ramp.start, ramp.end, ramp.remaining = ramp.end, target, length
    ramp.remaining -= 1
    return ramp.start + (ramp.end - ramp.start) * curve[length - 1 - ramp.remaining]
