"""The last stage of live output. It has no delay, and leaves a signal that stays within full scale untouched."""

from typing import Any

from rtfilter.engine.native.compiler import helper
from rtfilter.engine.native.memory import INTEGER, REAL, Memory, layout

CEILING = 1.0
_OVER = CEILING + 2**-25  # anything less is the ceiling itself once it is rounded to float32
_HOLD_TIME = 0.03  # longer than a period of any audible tone, so that a loud tone is turned down and not distorted
_RELEASE_TIME = 0.2  # from no gain to full gain

LIMITER = layout(gain=REAL, hold=INTEGER, held=INTEGER, recovery=REAL, clipped=INTEGER)


@helper
def limiter_gain(limiter: Any, peak: float) -> float:
    """The gain for a frame whose largest magnitude is `peak`: it falls at once, holds, and then rises to exactly 1."""
    if limiter.held:
        limiter.held -= 1
    else:
        limiter.gain = min(1.0, limiter.gain + limiter.recovery)
    if peak > _OVER:
        limiter.clipped += 1
        limiter.gain = min(limiter.gain, CEILING / peak)
        if peak * limiter.gain > 0.99 * CEILING:
            limiter.held = limiter.hold
    return float(limiter.gain)


def new_limiter(memory: Memory, sample_rate: float) -> Any:
    return memory.record(LIMITER, gain=1, hold=_HOLD_TIME * sample_rate, recovery=1 / (_RELEASE_TIME * sample_rate))
