"""How far a chain moves a recording, and how long it rings after it. Each function adds its caveats to `notes`."""

import math

from rtfilter.analysis.phase import linear_phase
from rtfilter.analysis.ringing import ringing_time
from rtfilter.chain import Chain

_RUNG_OUT = 1e-7  # under the last bit of a 24-bit file
_LONGEST_RINGING = 60  # seconds


def linear_phase_delay(chain: Chain, notes: list[str]) -> int:
    """In whole frames. The delay of any other filter depends on the frequency, so no shift can remove it."""
    found = [None if each.taps is None else linear_phase(each.taps) for each in chain.filters]
    delay = sum(each[1] for each in found if each)
    if None in found:
        which = "some filters do" if any(found) else "the filter does"
        notes.append(f"{which} not have linear phase; that delay depends on the frequency, and is not removed")
    if delay % 1:
        notes.append(f"the delay is {delay:g} samples, so half a sample remains; an odd number of taps avoids that")
    return math.floor(delay)


def tail_frames(chain: Chain, notes: list[str]) -> int:
    """The whole of each FIR filter, and the time that the slowest pole takes to die away."""
    frames = sum(each.order for each in chain.filters)
    ringing = ringing_time(chain.filters, -math.log(_RUNG_OUT))
    longest = _LONGEST_RINGING * chain.sample_rate
    if ringing > longest:
        notes.append(f"the filter rings for longer than the {_LONGEST_RINGING} s of tail that were added")
    return frames + math.ceil(min(ringing, longest))
