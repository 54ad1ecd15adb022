"""Noticing feedback between the loudspeaker and the microphone, and turning the output down until it stops."""

from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

WINDOW = 2048  # frames in each analysis window
_TONAL_SHARE = 0.6  # of the power in one peak; a tone clipped to a square wave still has 0.81
_LOUD = 0.7
_FULL = 0.87  # about 1 dB under full scale, where a clipped microphone may hold a howl short of the limiter
_AUDIBLE = 0.05
_GROWTH = 1.12  # from each window to the next: 1 dB
_HOWL_WINDOWS = 4  # in a row, before the volume is ducked
_CALM_WINDOWS = 100  # without a howl, before half a step is given back
_DUCK_STEP = 12.0  # dB
_MAX_DUCK = 48.0


class HowlGuard:
    """Give `analyse` the newest window about ten times a second; `duck` is how many dB to take off the volume.

    A howl is one tone that keeps its pitch and either keeps growing or has reached full scale. A steady tone at a sane
    level is left alone. Output that stays at full scale counts too, whatever its spectrum.
    """

    def __init__(self) -> None:
        self.duck = 0.0
        self._tones: deque[tuple[int, float]] = deque(maxlen=_HOWL_WINDOWS)
        self._limited = 0
        self._calm = 0

    def analyse(self, microphone: NDArray[np.float32], output: NDArray[np.float32]) -> None:
        heard, played = float(np.abs(microphone).max()), float(np.abs(output).max())
        pitch = _dominant_bin(microphone) if played > _AUDIBLE / 10 else None
        if pitch is None or (self._tones and abs(pitch - self._tones[-1][0]) > 1):
            self._tones.clear()
        if pitch is not None:
            self._tones.append((pitch, max(heard, played)))
        self._limited = self._limited + 1 if played > _FULL else 0
        self._calm += 1
        if self._is_howling():
            self.duck = min(self.duck + _DUCK_STEP, _MAX_DUCK)
            self._tones.clear()
            self._limited = self._calm = 0
        elif self._calm >= _CALM_WINDOWS:
            self.duck, self._calm = max(0.0, self.duck - _DUCK_STEP / 2), 0

    def _is_howling(self) -> bool:
        if self._limited >= 2 * _HOWL_WINDOWS:
            return True
        levels = [level for _, level in self._tones]
        if len(levels) < _HOWL_WINDOWS or levels[-1] < _AUDIBLE:
            return False
        return all(later > _LOUD or later > _GROWTH * earlier for earlier, later in pairwise(levels))


def _dominant_bin(samples: NDArray[np.float32]) -> int | None:
    power = np.abs(np.fft.rfft((samples - samples.mean()) * np.hanning(len(samples)))) ** 2
    peak = int(power.argmax())
    return peak if power[max(0, peak - 2) : peak + 3].sum() > _TONAL_SHARE * power.sum() else None
