"""Python's side of the compiled crossfader: it owns the memory, and keeps each program alive while it plays."""

import numpy as np

from rtfilter.chain import Chain
from rtfilter.engine.kernels import crossfader
from rtfilter.engine.native.memory import Memory, address_of
from rtfilter.engine.program import Program, finite_memory

FADE_TIME = 0.02  # seconds


def raised_cosine(sample_rate: float) -> np.ndarray:
    """A fade from just above 0 to 1."""
    length = max(1, round(FADE_TIME * sample_rate))
    return 0.5 - 0.5 * np.cos(np.pi * np.arange(1, length + 1) / length)


class Crossfader:
    """Plays `chain`, and swaps it for others. With `live`, no single block does an unbounded amount of work.

    `history` is the frames of input kept for priming; one that never swaps needs only a chunk.
    """

    def __init__(self, chain: Chain, channels: int, live: bool, history: int | None = None) -> None:
        self.chain = chain
        self.channels = channels
        self._live = live
        self._memory = Memory()
        self._programs = [Program(chain, channels, live)]
        pairs, fade = (channels + 1) // 2, raised_cosine(chain.sample_rate)
        saves_memory = pairs > 1 and finite_memory(chain) <= crossfader.SHORT_HISTORY - crossfader.SPARE_HISTORY
        history = history or (crossfader.SHORT_HISTORY if saves_memory else crossfader.LONG_HISTORY)
        # Only the callback needs its pages mapped in advance.
        self._history = self._memory.zeros(2 * pairs * history) if live else np.zeros(2 * pairs * history)
        self._record = self._memory.record(
            crossfader.CROSSFADER,
            channels=channels,
            pairs=pairs,
            history=address_of(self._history),
            history_frames=history,
            current=self._programs[0].address,
            fade=self._memory.keep(fade),
            fade_length=len(fade),
            advance=crossfader.advance.address,
        )
        self.address = address_of(self._record)

    @property
    def overflows(self) -> int:
        return int(self._record["overflows"])

    def swap(self, chain: Chain) -> None:
        """Fade to `chain`, which has the same sample rate. One thread at a time may swap while another plays."""
        program = Program(chain, self.channels, self._live)
        self._programs = [*(each for each in self._programs if not each.released), program]
        crossfader.submit.call(self.address, program.address)
        self.chain = chain
