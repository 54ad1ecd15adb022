"""The demo piece: four bars with something in every octave, so that any filter changes what is heard.

The kick and bass fill the bottom, the chords and the arpeggio the middle, the snare and hi-hat the top, and the drums'
sharp attacks show up ringing.
"""

from functools import lru_cache

import numpy as np

from rtfilter.chain import Floats

_STEP = 0.125  # seconds: a sixteenth note at 120 beats a minute
_STEPS_IN_BAR = 16
_BARS = ((33, (57, 60, 64)), (29, (57, 60, 65)), (36, (55, 60, 64)), (31, (55, 59, 62)))  # MIDI bass note and chord
_KICK = "x...x...x...x..."
_SNARE = "....x.......x..."
_CLOSED_HAT = "xx.xxx.xxx.xxx.x"
_OPEN_HAT = "..x...x...x...x."
_BASS = "x.xx..x.x.xx..x."
_CHORD = "x..x..x...x.x..."
_PEAK = 0.7
_TABLE = 4096


class _Instruments:
    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._random = np.random.default_rng(7)

    def _times(self, seconds: float) -> Floats:
        return np.arange(max(1, round(seconds * self._rate))) / self._rate

    def _envelope(self, seconds: float, decay: float, attack: float = 0.001) -> Floats:
        times = self._times(seconds)
        rise = np.minimum(times / attack, 1)
        return np.asarray(rise * np.exp(-times / decay) * np.clip((seconds - times) / 0.02, 0, 1))

    def saw(self, note: float, seconds: float, decay: float, brightest: float) -> Floats:
        """A sawtooth with no harmonic above `brightest` Hz or near Nyquist."""
        frequency = 440 * 2 ** ((note - 69) / 12)
        count = int(min(brightest, 0.45 * self._rate) / frequency)
        table = np.fft.irfft(np.append(0, 0.5j * _TABLE / np.arange(1, count + 1)), _TABLE)
        phases = frequency * self._times(seconds) % 1 * _TABLE
        return np.interp(phases, np.arange(_TABLE), table) * self._envelope(seconds, decay, attack=0.003)

    def noise(self, seconds: float, decay: float, corner: float) -> Floats:
        """A burst of noise that falls away below `corner` Hz."""
        envelope = self._envelope(seconds, decay, attack=0.0003)
        squares = np.fft.rfftfreq(len(envelope), 1 / self._rate) ** 2
        spectrum = np.fft.rfft(self._random.standard_normal(len(envelope))) * squares / (squares + corner**2)
        return np.fft.irfft(spectrum, len(envelope)) * envelope

    def drum(self, start: float, end: float, seconds: float) -> Floats:
        """A sine whose pitch drops from `start` to `end` Hz."""
        times = self._times(seconds)
        cycles = end * times - (start - end) * 0.03 * np.expm1(-times / 0.03)
        return np.sin(2 * np.pi * cycles) * self._envelope(seconds, seconds / 3)


@lru_cache(maxsize=1)
def demo(sample_rate: float) -> Floats:
    """One loop of the piece, as frames x 2."""
    play = _Instruments(sample_rate)
    length = round(len(_BARS) * _STEPS_IN_BAR * _STEP * sample_rate)
    mix = np.zeros((2, 2 * length))

    def add(bar: int, pattern: str, sound: Floats, level: float, pan: float = 0.0) -> None:
        stereo = np.outer([level * (1 - pan), level * (1 + pan)], sound)
        for step in (step for step, mark in enumerate(pattern) if mark == "x"):
            start = round((bar * _STEPS_IN_BAR + step) * _STEP * sample_rate)
            mix[:, start : start + len(sound)] += stereo

    kick, snare = play.drum(160, 46, 0.3), play.noise(0.2, 0.06, 900) + 0.8 * play.drum(260, 180, 0.2)
    closed_hat, open_hat = play.noise(0.06, 0.015, 7000), play.noise(0.2, 0.07, 6000)
    for bar, (root, chord) in enumerate(_BARS):
        add(bar, _KICK, kick, 0.8)
        add(bar, _SNARE, snare, 0.25)
        add(bar, _CLOSED_HAT, closed_hat, 0.14, pan=0.3)
        add(bar, _OPEN_HAT, open_hat, 0.12, pan=0.3)
        add(bar, _BASS, play.saw(root, 0.2, 0.3, 1200), 0.25)
        for side in (-1, 1):  # the two sides are a little out of tune, which makes the chord wide
            notes = [play.saw(note + 0.06 * side, 0.45, 0.25, 16_000) for note in chord]
            add(bar, _CHORD, np.sum(notes, axis=0), 0.06, pan=0.7 * side)
        for place, note in enumerate((*chord, chord[1] + 12)):
            add(bar, ("." * place + "x...x...x...x"), play.saw(note + 12, 0.2, 0.08, 12_000), 0.07, pan=-0.3)
    loop = (mix[:, :length] + mix[:, length:]).T  # the last notes ring on into the first bar
    return loop * (_PEAK / max(np.abs(loop).max(), 1e-9))
