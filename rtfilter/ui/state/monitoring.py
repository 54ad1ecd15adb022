"""The gains and delays that make slots fair to compare, and the alignment that isolates what a filter removes."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from rtfilter.analysis.figures import chain_delay
from rtfilter.analysis.loudness import best_cancelling_delay, matching_gains
from rtfilter.chain import Chain, Floats, Monitor
from rtfilter.formats.presets.workspace import SLOT_COUNT, Workspace


@lru_cache(maxsize=2 * SLOT_COUNT)
def delay_of(chain: Chain) -> float:
    """The chain's delay in samples."""
    return max(float(np.nan_to_num(chain_delay(chain), posinf=0)), 0.0)


def cancelling_delay(chain: Chain) -> int:
    """The delay of the input that leaves least of it once the output is taken away.

    For a linear-phase filter that is its own delay; for a notch or a highpass IIR filter it is none at all.
    """
    of_taps = sum(each.order / 2 for each in chain.filters if each.taps is not None)
    return best_cancelling_delay(chain, sorted({0, round(of_taps), round(delay_of(chain))}))


def monitor_for(workspace: Workspace, chains: Mapping[int, Chain], spectrum: Floats | None) -> Monitor:
    """How the active slot is listened to, given the chains of all slots. The error's make-up gain is not in it."""
    chain = chains[workspace.active]
    gain = delay = 0.0
    if workspace.match_loudness and workspace.listen == "output":
        gain = matching_gains(chains, spectrum)[workspace.active]
    if workspace.align_delay:
        delay = max(map(delay_of, chains.values())) - delay_of(chain)
    input_delay = cancelling_delay(chain) if workspace.listen == "removed" else 0
    return Monitor(workspace.listen, input_delay, gain, round(delay))
