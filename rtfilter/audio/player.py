"""The public face of live playback."""

import logging
import os
from collections.abc import Sequence
from typing import Self

from rtfilter.audio.options import AudioOptions, checked_additions
from rtfilter.audio.realtime.state import Stats
from rtfilter.audio.transport import Transport
from rtfilter.chain import Chain, checked_chain


class Player:
    """Plays a source through a chain, from `start` (or ``with``) until `stop`.

    `source` is "mic", "line" (two inputs, as left and right), "system" (what other programs play), a built-in signal
    such as "demo" or "pink", or an audio file's path. `input_channel` counts from 1. `add` mixes interference into the
    source: "hum", or several, as in ["hum:60", "hiss@-40"]. With `feedback_guard`, a howl from "mic" ducks the volume.

    A device is an index, part of a name, None for the default, or "none" for the silent clock. The device is asked for
    `sample_rate`, or else for the chain's; if it refuses, the chain is redesigned for the rate that it offers. A lost
    device is waited for. Such conditions are logged as warnings of the "rtfilter" logger.
    """

    def __init__(
        self,
        chain: Chain,
        source: str | os.PathLike[str] = "demo",
        *,
        input_device: int | str | None = None,
        output_device: int | str | None = None,
        sample_rate: float | None = None,
        block_size: int = 128,
        volume: float = 0.0,
        input_channel: int = 1,
        add: str | Sequence[str] = (),
        feedback_guard: bool = False,
    ) -> None:
        rate = checked_chain(chain).sample_rate if sample_rate is None else sample_rate
        options = AudioOptions(
            source,
            input_device,
            output_device,
            rate,
            block_size,
            volume,
            input_channel=input_channel,
            add=checked_additions(add),
            feedback_guard=feedback_guard,
        )
        self._transport = Transport(chain, options, on_notice=logging.getLogger("rtfilter").warning)

    def start(self) -> None:
        self._transport.start(strict=True)

    def stop(self) -> None:
        """Fade out and close the device. It never hangs, it is safe to interrupt, and `stats` can still be read."""
        self._transport.stop()

    def swap(self, chain: Chain) -> None:
        """Fade to another chain. It may be called from any thread, as often as you like."""
        self._transport.swap(chain)

    @property
    def stats(self) -> Stats:
        """The counters as they are now: `frames`, `dropouts`, `load`, `clipped` and `overflows`."""
        return self._transport.stats

    @property
    def sample_rate(self) -> float:
        """The rate that the device really runs at."""
        return self._transport.chain.sample_rate

    @property
    def latency(self) -> float:
        """Seconds from the input to the output as they are now, without the filter's own delay."""
        return self._transport.status.latency

    @property
    def volume(self) -> float:
        """In dB. Like `muted` and `bypassed` it can be set, and is ramped."""
        return self._transport.volume

    @volume.setter
    def volume(self, decibels: float) -> None:
        self._transport.volume = decibels

    @property
    def muted(self) -> bool:
        """It turns True by itself when the system moves an open microphone to other loudspeakers."""
        return self._transport.muted

    @muted.setter
    def muted(self, muted: bool) -> None:
        self._transport.muted = muted
        if not muted:
            self._transport.release_safety_mute()

    @property
    def bypassed(self) -> bool:
        return self._transport.bypassed

    @bypassed.setter
    def bypassed(self, bypassed: bool) -> None:
        self._transport.bypassed = bypassed

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
