"""Keeping each channel in its loudspeaker, as far as the output's format allows."""

from typing import NamedTuple

from rtfilter.audio.files.speakers import VORBIS_ORDERS, Layout, wav_order
from rtfilter.offline.encoding import Encoding

# Codecs that have one layout for each number of channels
_XIPH = {channels: wav_order(order)[0].mask or 0 for channels, order in VORBIS_ORDERS.items()}
_AAC = {3: 0x7, 4: 0x107, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
_ALAC = {**_AAC, 7: 0x13F, 8: 0xFF}
_FIXED_MASKS = {"VORBIS": _XIPH, "OPUS": _XIPH, "AAC": _AAC, "ALAC_16": _ALAC, "ALAC_24": _ALAC}
_USUAL_MASKS = {1: (None, 0, 0x1, 0x4), 2: (None, 0, 0x3)}
_WITH_A_MASK = ("FLAC", "AIFF", "CAF")
_STAND_INS = {"SL": "BL", "SR": "BR", "BL": "SL", "BR": "SR"}


class Placement(NamedTuple):
    """The output's layout, and the input channel for each of its channels in WAV order unless that is the same."""

    layout: Layout
    order: list[int] | None = None
    note: str | None = None


def is_usual(layout: Layout, channels: int) -> bool:
    """Whether a file that states no layout means the same."""
    return not layout.ambisonic and layout.mask in _USUAL_MASKS.get(channels, (None,))


def place(layout: Layout, channels: int, encoding: Encoding) -> Placement:
    if encoding.is_plain_wav:
        return Placement(layout)
    fixed = Layout(_FIXED_MASKS.get(encoding.subtype, {}).get(channels))
    if is_usual(layout, channels) or layout == fixed:
        return Placement(fixed)
    speakers = layout.speakers
    if layout.ambisonic or len(speakers) != channels:
        if encoding.container == "FLAC" and not layout.ambisonic:
            return Placement(layout)
        what = "ambisonic" if layout.ambisonic else "not all meant for loudspeakers"
        played = f", and players take them as {' '.join(fixed.speakers)}" if fixed.mask else ""
        note = f"{encoding.name} cannot say that the channels are {what}; they keep their order{played}"
        return Placement(Layout(0) if encoding.container == "FLAC" else fixed, None, note)
    if encoding.container in _WITH_A_MASK and not fixed.mask:
        return Placement(layout)
    lacking = f"{encoding.name} cannot hold the channel layout {' '.join(speakers)}"
    if not fixed.mask:
        return Placement(fixed, None, f"{lacking}; the channels keep their order")
    places = _matched(speakers, fixed.speakers)
    moves = ", ".join(f"{old} becomes {new}" for old, new in zip(speakers, places, strict=True) if old != new)
    bass = "; only its bass may be kept" if "LFE" in places and "LFE" not in speakers else ""
    return Placement(fixed, [places.index(each) for each in fixed.speakers], f"{lacking}: {moves}{bass}")


def _matched(speakers: tuple[str, ...], available: tuple[str, ...]) -> list[str]:
    """A place for each speaker: its own, else the other surround on its side, else what is left."""
    free = [each for each in available if each not in speakers]
    places = {each: each for each in speakers if each in available}
    for each in speakers:
        if each not in places and _STAND_INS.get(each) in free:
            places[each] = free.pop(free.index(_STAND_INS[each]))
    return [places.get(each) or free.pop(0) for each in speakers]
