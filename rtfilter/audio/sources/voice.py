"""Synthesised speech, for a room with no microphone.

It is the source-filter model (Fant, "Acoustic Theory of Speech Production", 1960): a buzz at a moving pitch goes
through the resonances of the mouth, which glide from vowel to vowel, and bands of noise stand for the consonants. The
first three formants are the means for men in Peterson and Barney, JASA 24 (1952).
"""

from functools import lru_cache

import numpy as np

from rtfilter.chain import Floats

VOWELS = {  # formants in Hz
    "ee": (270, 2290, 3010),
    "eh": (530, 1840, 2480),
    "ah": (730, 1090, 2440),
    "aw": (570, 840, 2410),
    "oo": (300, 870, 2240),
}
_UPPER_FORMANTS = (3500, 4500)
_BANDWIDTHS = (80, 100, 140, 200, 280)
_CONSONANTS = {  # the centre and width of the noise in Hz, and its level beside a vowel's
    "s": (6500, 1500, 0.45),
    "sh": (3600, 1100, 0.45),
    "f": (6000, 4000, 0.15),
    "t": (4800, 2000, 0.4),
    "k": (1900, 600, 0.35),
}
_PAUSE = ""
# Each sound, its length in ms, and the pitch in Hz that the voice has reached at its end.
_SCRIPT = (
    *((_PAUSE, 40, 120), ("s", 150, 125), ("ee", 330, 165), ("sh", 140, 150), ("ah", 620, 112), (_PAUSE, 260, 120)),
    *(("t", 60, 128), ("oo", 340, 158), ("f", 110, 140), ("eh", 260, 122), ("ee", 180, 104), ("s", 190, 104)),
    *((_PAUSE, 300, 115), ("k", 60, 118), ("aw", 300, 108), ("ee", 200, 132), ("s", 130, 135), ("ah", 380, 185)),
    *((_PAUSE, 240, 150), ("sh", 150, 145), ("eh", 260, 126), ("t", 60, 120), ("oo", 380, 94), (_PAUSE, 360, 120)),
)
_RATE = 24000  # the voice is made at one rate and then resampled, so that it is the same at every rate
_HOP = 240
_TABLE = 4096
_RMS = 0.08
_PEAK = 0.5


def _buzz(pitch: Floats) -> Floats:
    """Harmonics of equal strength, with none above half the rate at the highest pitch."""
    numbers = np.arange(1, int(_RATE / 2 / pitch.max()))
    # Phases that turn with the square of the number spread each pulse out, which keeps the peaks low.
    table = np.fft.irfft(np.append(0, np.exp(-0.02j * numbers**2)), _TABLE)
    return np.asarray(np.interp(np.cumsum(pitch) / _RATE % 1 * _TABLE, np.arange(_TABLE), table, period=_TABLE))


def _mouth(formants: Floats, frequencies: Floats) -> Floats:
    """The gain of resonators in series, with a row for each row of `formants`, and the voice's fall toward the top."""
    gain = np.ones((len(formants), 1)) / np.hypot(1, frequencies / 400)
    for centre, width in zip(formants.T[:, :, None], _BANDWIDTHS, strict=True):
        gain *= centre**2 / np.hypot(centre**2 - frequencies**2, width * frequencies)
    return np.asarray(gain)


def _shaped(excitation: Floats, gains: Floats, levels: Floats) -> Floats:
    """Overlapping frames of `excitation`, each filtered by its row of `gains` and brought to its RMS in `levels`."""
    window = np.sin(np.pi * (np.arange(4 * _HOP) + 0.5) / (4 * _HOP)) ** 2
    places = (_HOP * np.arange(len(gains))[:, None] + np.arange(-2 * _HOP, 2 * _HOP)) % len(excitation)
    frames = np.fft.irfft(np.fft.rfft(excitation[places] * window) * gains) * window
    frames *= (levels / np.maximum(frames.std(axis=1), 1e-30))[:, None]
    return np.asarray(np.bincount(places.ravel(), frames.ravel()), float)


@lru_cache(maxsize=1)
def _speech() -> Floats:
    sounds, lengths, pitches = zip(*_SCRIPT, strict=True)
    ends = np.cumsum(lengths) * _RATE // 1000
    samples, frames = np.arange(ends[-1]), np.arange(0, ends[-1], _HOP)
    spoken = [sounds[index] for index in np.searchsorted(ends, frames, side="right")]
    frequencies = np.linspace(0, _RATE / 2, 2 * _HOP + 1)

    voiced = np.array([sound in VOWELS for sound in spoken])
    targets = np.array([VOWELS[sound] + _UPPER_FORMANTS for sound in spoken if sound in VOWELS], float)
    glide = np.ones(9) / 9
    formants = [np.convolve(np.interp(frames, frames[voiced], each), glide, "same") for each in targets.T]
    pitch = np.interp(samples, ends, pitches, period=len(samples)) * (1 + 0.01 * np.sin(samples * (33 / _RATE)))
    vowels = _shaped(_buzz(pitch), _mouth(np.transpose(formants), frequencies), np.convolve(voiced, [0.25] * 4, "same"))

    centre, width, level = np.array([_CONSONANTS.get(sound, (0, 1, 0)) for sound in spoken], float).T
    bands = np.exp(-0.5 * ((frequencies - centre[:, None]) / width[:, None]) ** 2)
    consonants = _shaped(np.random.default_rng(3).standard_normal(len(samples)), bands, level)
    speech = vowels + consonants
    return np.asarray(speech * min(_RMS / speech.std(), _PEAK / np.abs(speech).max()))


def voice(sample_rate: float) -> Floats:
    """Five and a half seconds of nonsense syllables, as one period of a seamless loop."""
    speech = _speech()
    length = max(2, round(len(speech) * sample_rate / _RATE))
    return np.asarray(np.fft.irfft(np.fft.rfft(speech), length) * (length / len(speech)))
