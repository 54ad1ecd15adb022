"""The sample rate and the bit rate of a lossy file."""

import math
import re
from typing import NamedTuple

from rtfilter.audio.files.reader import AudioReader
from rtfilter.errors import RtfilterError
from rtfilter.offline.encoding import Encoding
from rtfilter.spec.words import quoted

_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_VORBIS_RATES = range(8000, 200_001)  # libsndfile crashes at a rate that libvorbis has no setup for


class _Codec(NamedTuple):
    sample_rates: tuple[int, ...] | range
    transparent: int  # bit/s for each channel
    bits_needed: float  # for the same quality, with MP3 at 1: a rule of thumb


_CODECS = {
    "MPEG_LAYER_III": _Codec(_MPEG_RATES, 160_000, 1.0),
    "AAC": _Codec((*_MPEG_RATES, 64000, 88200, 96000), 128_000, 0.8),
    "VORBIS": _Codec(_VORBIS_RATES, 128_000, 0.8),
    "OPUS": _Codec((8000, 12000, 16000, 24000, 48000), 96_000, 0.65),
}
_HE_AAC_BITS_NEEDED = 0.4


def parse_bit_rate(text: str) -> int:
    """In bit/s, from such as "192", "192k", "192 kbit/s" or "192000"."""
    found = re.fullmatch(r"(\d{1,8}(?:\.\d+)?)\s*(k?)(?:b|bps|bit|bits|b/s|bit/s)?", text.strip().lower())
    value = float(found[1]) * (1000 if found[2] or float(found[1]) < 4000 else 1) if found else 0
    if not 4000 <= value <= 10_000_000:
        raise RtfilterError(f"--bit-rate: {quoted(text)} is no bit rate from 4 to 10,000 kbit/s; write it like 192k")
    return round(value)


def nearest_sample_rate(encoding: Encoding, rate: int) -> int:
    """The rate itself if the codec has it; otherwise the next higher one, or the highest."""
    rates = _CODECS[encoding.subtype].sample_rates if encoding.lossy else (rate,)
    if rate in rates:
        return rate
    if rates is _VORBIS_RATES:
        return rates[0] if rate < rates[0] else 192_000
    return next((each for each in rates if each > rate), rates[-1])


def matching_bit_rate(audio: AudioReader, encoding: Encoding, channels: int) -> float:
    """A transparent rate for lossless input. Otherwise the input's, raised for a codec that needs more."""
    codec = _CODECS[encoding.subtype]
    transparent = codec.transparent * channels
    if not audio.bit_rate:
        return transparent
    same = audio.bit_rate * channels / audio.channels
    source = _CODECS.get(audio.subtype)
    needed = source.bits_needed if source else _HE_AAC_BITS_NEEDED
    return max(same, min(same * codec.bits_needed / needed, transparent))


def nearest_bit_rate(encoding: Encoding, wanted: float, sample_rate: int, channels: int, variable: bool) -> int:
    """The nearest that the encoder takes. An MP3 file has one of a few rates, unless its rate is `variable`."""
    if encoding.subtype == "VORBIS":
        from rtfilter.offline.writers.sndfile import vorbis_setting

        return vorbis_setting(round(wanted), sample_rate, channels)[1]
    if encoding.container == "MP3":
        from rtfilter.audio.files.mpeg import BIT_RATES

        steps = [1000 * each for each in BIT_RATES[sample_rate >= 32000, 3] if sample_rate >= 16000 or each <= 64]
        if not variable:
            return min(steps, key=lambda each: abs(math.log(each / wanted)))
        low, high = steps[0], steps[-1]
    elif encoding.subtype == "OPUS":
        low, high = 3000 * (channels + 1), 256_000 * channels
    else:
        low, high = 8000 * channels, 6 * sample_rate * channels  # AAC has at most 6,144 bits for 1,024 samples
    return round(min(max(wanted, low), high))
