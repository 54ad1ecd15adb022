"""Checking the goal of a lab's step against the student's filter and the sound going in, off the screen's thread."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from rtfilter.analysis.loudness import FRAME, power_spectrum
from rtfilter.audio.sources.interference import KINDS, Addition, interference, parse_addition
from rtfilter.chain import Chain, Floats
from rtfilter.errors import RtfilterError, check_cancelled
from rtfilter.formats.presets.goals import MEASURES, Condition
from rtfilter.ui.services.chain_analysis import HEARD_CHANNELS
from rtfilter.ui.services.jobs import LatestJobRunner
from rtfilter.ui.services.measures import MEASURERS, Heard, Subject, Unmeasurable
from rtfilter.ui.services.sound import Sound

_LISTEN_EVERY = 0.5  # seconds
_STRETCH = 4 * FRAME  # frames that are judged at a time to be sound or silence
_KEPT_STRETCHES = 12
_SILENT = 10 ** (-60 / 10)  # the power of a quiet room
_PAUSE = 10 ** (-15 / 10)  # of the loudest stretch's power
_SETTLING = FRAME  # frames after a change in which the old sound may still be fading


class Reading(NamedTuple):
    """The figure reached so far, or the `reason` why there is none."""

    condition: Condition
    figure: float | None
    reason: str = ""

    @property
    def met(self) -> bool:
        return self.figure is not None and self.condition.margin(self.figure) >= 0


def read_goal(
    goal: Sequence[Condition], chain: Chain, additions: Sequence[Addition] = (), heard: Heard | None = None
) -> tuple[Reading, ...]:
    """Where left and right differ, or a figure is taken over a band, the worst counts."""
    if not chain.stable:
        return tuple(Reading(condition, None, "the filter is unstable") for condition in goal)
    subjects = [Subject(path, additions, heard) for _, path in chain.signal_paths(HEARD_CHANNELS)]
    readings = []
    for condition in goal:
        try:
            figures = np.hstack([MEASURERS[condition.measure](subject, condition) for subject in subjects])
            readings.append(Reading(condition, condition.worst([float(figures.min()), float(figures.max())])))
        except (Unmeasurable, RtfilterError) as error:
            readings.append(Reading(condition, None, str(error)))
    return tuple(readings)


@lru_cache(maxsize=4)
def _noise_spectrum(additions: tuple[Addition, ...], sample_rate: float) -> Floats:
    """What the added noises are expected to put into the spectrum of one stretch."""
    noise = interference([each for each in additions if not KINDS[each.kind].harmonics], sample_rate)
    frames = max(len(noise) // FRAME, 1)
    return np.asarray(power_spectrum(np.resize(noise, (frames * FRAME, 1)))[0] * (_STRETCH / FRAME / frames))


def _power(spectrum: Floats) -> float:
    """The mean square of the stretch that has this spectrum. A Hann window keeps 3/8 of the power."""
    return float(2 * spectrum.sum() / (3 / 8 * FRAME * _STRETCH))


class Listener:
    """The last seconds in which the source made a sound. Pauses are left out, so that a figure outlasts them."""

    def __init__(self, additions: Sequence[Addition], sample_rate: float) -> None:
        self._tones = [hertz / sample_rate for each in additions for hertz, _ in each.tones(sample_rate)]
        self._noise = _noise_spectrum(tuple(additions), sample_rate)
        self._stretches: deque[Heard] = deque(maxlen=_KEPT_STRETCHES)

    @property
    def heard(self) -> Heard | None:
        if not self._stretches:
            return None
        samples, spectra = zip(*self._stretches, strict=True)
        return Heard(np.concatenate(samples), np.sum(spectra, axis=0))

    def listen(self, samples: Floats) -> int:
        """Takes in the source with its additions, in whole stretches. Returns how many frames that was."""
        count = len(samples) // _STRETCH
        for stretch in np.reshape(samples[: count * _STRETCH], (count, _STRETCH)):
            own = self._without_tones(stretch)
            spectrum = power_spectrum(own[:, None])[0] - self._noise
            loudest = max(_power(each) for each in [self._noise, *(kept.spectrum for kept in self._stretches)])
            if _power(spectrum) > max(_SILENT, _PAUSE * loudest):
                self._stretches.append(Heard(own, spectrum))
        return count * _STRETCH

    def _without_tones(self, stretch: Floats) -> Floats:
        rest, window = np.array(stretch, dtype=float), np.hanning(_STRETCH)
        for cycles in self._tones:
            phasor = np.exp(2j * np.pi * cycles * np.arange(_STRETCH))
            rest -= (2 * ((rest * window) @ phasor.conj()) / window.sum() * phasor).real
        return rest


class _Question(NamedTuple):
    goal: tuple[Condition, ...]
    chain: Chain
    source: str
    add: tuple[str, ...]


class GoalChecker:
    """`readings` is replaced, never changed, so any thread may read it."""

    def __init__(self, sound: Sound, on_change: Callable[[], object], on_error: Callable[[Exception], None]) -> None:
        self.readings: tuple[Reading, ...] = ()
        self._sound, self._on_change = sound, on_change
        self._runner = LatestJobRunner("goal", on_error)
        self._asked: _Question | None = None
        self._asked_at = 0.0
        self._answered: _Question | None = None
        self._listening_to: tuple[object, ...] = ()
        self._listener: Listener | None = None
        self._position = 0

    def check(self, goal: tuple[Condition, ...], chain: Chain) -> None:
        """Call it often. It starts work only when something has changed, or when there is more sound to hear."""
        question, now = _Question(goal, chain, self._sound.source, self._sound.options.add), time.monotonic()
        due = _needs_audio(goal) and self._runner.idle and now - self._asked_at > _LISTEN_EVERY
        if question != self._asked or due:
            self._asked, self._asked_at = question, now
            self._runner.submit(partial(self._answer, question))

    def close(self) -> None:
        self._runner.cancel()

    def _answer(self, question: _Question, cancel: threading.Event) -> None:
        additions = [parse_addition(text) for text in question.add]
        heard_more = _needs_audio(question.goal) and self._listen(question, additions)
        if heard_more or question != self._answered:
            heard = self._listener.heard if self._listener else None
            readings = read_goal(question.goal, question.chain, additions, heard)
            check_cancelled(cancel)
            changed, self.readings, self._answered = readings != self.readings, readings, question
            if changed:
                self._on_change()

    def _listen(self, question: _Question, additions: Sequence[Addition]) -> bool:
        """Passes on the input since the last call; returns False if there was too little of it."""
        transport, rate = self._sound.transport, question.chain.sample_rate
        if transport is None:
            return False
        recent = transport.recent(3 * _STRETCH)
        if self._listener is None or self._listening_to != (question.source, question.add, rate):
            self._listening_to, self._listener = (question.source, question.add, rate), None
            self._position, self._listener = recent.position + _SETTLING, Listener(additions, rate)
        fresh = min(recent.position - self._position, len(recent.input))
        if fresh < _STRETCH:
            return False
        self._position = recent.position - fresh + self._listener.listen(recent.input[-fresh:].mean(axis=1))
        return True


def _needs_audio(goal: Sequence[Condition]) -> bool:
    return any(MEASURES[condition.measure].of_audio for condition in goal)


def reading_text(reading: Reading) -> str:
    """As in "whistle -12.3 dB (at most -40)"."""
    condition, figure, reason = reading
    unit, decimals = MEASURES[condition.measure][:2]
    low, high = condition.at_least, condition.at_most
    if low is None or high is None:
        bounds = f"at most {high:g}" if low is None else f"at least {low:g}"
    else:
        bounds = f"{low:g}" if low == high else f"within {high:g}" if low == -high else f"{low:g} to {high:g}"
    if figure is None:
        return f"{condition.name} ({f'{bounds} {unit}'.strip()}): {reason}"
    silent = unit.startswith("dB") and figure <= -200
    return f"{condition.name} {'silent' if silent else f'{figure:z.{decimals}f} {unit}'.strip()} ({bounds})"
