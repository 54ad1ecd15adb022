"""How far a chain delays each channel, and how long it rings."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rtfilter.analysis.ringing import ringing_time
from rtfilter.chain import Chain, Filter, Floats
from rtfilter.spec.filter import channel_name
from rtfilter.spec.methods import METHODS

_RUNG_OUT = 1e-7  # under the last bit of a 24-bit file
_LONGEST_RINGING = 60  # seconds


def is_wanted_delay(filter: Filter) -> bool:
    """Whether delaying is what the filter is for."""
    return METHODS[filter.spec.method].given_by == "time"


def linear_phase_delays(chain: Chain, channels: int, notes: list[str]) -> list[int]:
    """Each channel's delay by linear-phase filters, in whole frames. Adds to `notes` what a shift cannot remove."""
    from rtfilter.analysis.phase import linear_phase

    delays, paths = [0] * channels, chain.signal_paths(channels)
    for group, path in paths:
        filters = [each for each in path.filters if not is_wanted_delay(each)]
        found = [None if each.taps is None else linear_phase(each.taps) for each in filters]
        delay = sum(each[1] for each in found if each)
        where = f"on {' and '.join(map(channel_name, group))}, " if len(paths) > 1 else ""
        if None in found:
            which = "some filters do" if any(found) else "the filter does"
            notes.append(
                f"{where}{which} not have linear phase; that delay depends on the frequency, and is not removed"
            )
        if delay % 1:
            notes.append(
                f"{where}the delay is {delay:g} samples, so half a sample remains; an odd number of taps avoids that"
            )
        for channel in group:
            delays[channel] = math.floor(delay)
    return delays


def tail_frames(chain: Chain, removed: Sequence[int], notes: list[str]) -> int:
    """How long the last channel rings after the input ends, once its `removed` delay is gone.

    That is the order of each of its filters, plus the decay of its slowest pole.
    """
    longest, tails = _LONGEST_RINGING * chain.sample_rate, []
    for group, path in chain.signal_paths(len(removed)):
        ringing = ringing_time(path.filters, -math.log(_RUNG_OUT))
        note = f"the filter rings for longer than the {_LONGEST_RINGING} s of tail that were added"
        if ringing > longest and note not in notes:
            notes.append(note)
        tails.append(sum(each.order for each in path.filters) + math.ceil(min(ringing, longest)) - removed[group[0]])
    return max(tails)


def shifted(blocks: Iterable[Floats], shifts: Sequence[int]) -> Iterator[Floats]:
    """Each channel later by its shift, or earlier if that is negative. The sound gets shorter by the most negative."""
    skip = max(-min(shifts), 0)
    held = {channel: np.zeros(shift + skip) for channel, shift in enumerate(shifts) if shift + skip}
    for block in blocks:
        for channel, waiting in held.items():
            block[:, channel], held[channel] = np.split(np.concatenate((waiting, block[:, channel])), [len(block)])
        if len(block) > skip:
            yield block[skip:]
        skip = max(skip - len(block), 0)
