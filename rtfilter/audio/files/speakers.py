"""Which loudspeaker each channel is for. Inside rtfilter, channels are always in the order of a WAV file's mask."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# FFmpeg's abbreviations, in the order of the mask's bits
SPEAKERS = (
    "FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR", "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR",
)  # fmt: skip
FLAC_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x607, 6: 0x60F, 7: 0x70F, 8: 0x63F}  # RFC 9639, section 9.1.3
# The Vorbis I specification, section 4.3.9
VORBIS_ORDERS = {
    3: ("FL", "FC", "FR"),
    4: ("FL", "FR", "BL", "BR"),
    5: ("FL", "FC", "FR", "BL", "BR"),
    6: ("FL", "FC", "FR", "BL", "BR", "LFE"),
    7: ("FL", "FC", "FR", "SL", "SR", "BC", "LFE"),
    8: ("FL", "FC", "FR", "SL", "SR", "BL", "BR", "LFE"),
}
FLAC_MASK_TAG = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"


class Layout(NamedTuple):
    """A WAV file's channel mask, and whether the sound is B-format.

    The mask is None if the file says nothing, and 0 if it says that the channels are not for loudspeakers.
    """

    mask: int | None = None
    ambisonic: bool = False

    @property
    def speakers(self) -> tuple[str, ...]:
        return tuple(name for bit, name in enumerate(SPEAKERS) if (self.mask or 0) >> bit & 1)


def wav_order(speakers: Sequence[str]) -> tuple[Layout, list[int] | None]:
    """The layout of channels with these names, and the indices that put them in WAV order unless they are in it."""
    if not speakers or not set(speakers) <= set(SPEAKERS) or len(set(speakers)) < len(speakers):
        return Layout(), None
    bits = [SPEAKERS.index(name) for name in speakers]
    order = None if bits == sorted(bits) else sorted(range(len(bits)), key=bits.__getitem__)
    return Layout(sum(1 << bit for bit in bits)), order


def with_channels(samples: NDArray[Any], channels: int) -> NDArray[Any]:
    """The samples as they are, mixed down to one channel, or copied from one."""
    if samples.shape[1] == channels:
        return samples
    return np.asarray(samples.mean(axis=1, keepdims=True)) if channels == 1 else samples.repeat(channels, axis=1)
