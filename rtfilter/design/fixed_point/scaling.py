"""Sharing a cascade's gain among its sections, and choosing their pairing and order."""

import math
from dataclasses import replace

import numpy as np

from rtfilter.analysis.response import decibels, section_grid, taps_response
from rtfilter.analysis.roots import degree
from rtfilter.chain import Floats, Realization, Stage

HARMLESS_OVERLOAD = 1.0  # dB

_SHIFTS = (-12.0, 6.0)  # dB by which the level between two sections may change
_OVERLOAD_COST = 3.0  # dB of noise that one dB of overload is worth
_REACH = 3  # how far apart two sections may be that trade places
_PASSES = 4


def is_cascade(realization: Realization) -> bool:
    return len(realization.stages) > 1 and not realization.parallel


def evenly_scaled(cascade: Realization) -> Realization:
    """The same filter with numerators of more equal size: the smallest gains digits, and the largest needs fewer."""
    sizes = decibels([np.abs(stage.b).max() for stage in cascade.stages])
    shifts = np.clip(np.cumsum(sizes.mean() - sizes)[:-1], *_SHIFTS)
    factors = 10 ** (np.diff(shifts, prepend=0.0, append=0.0) / 20)
    stages = (Stage(b * factor, a) for (b, a), factor in zip(cascade.stages, factors, strict=True))
    return replace(cascade, stages=tuple(stages))


def overload(cascade: Realization) -> float:
    """By how many dB a section's output peaks above both the input and the whole filter's output."""
    above, below = _levels(cascade)
    return _overload((above - below).cumsum(axis=0))


def rearranged(cascade: Realization) -> Realization:
    """The same response, with its numerators and denominators paired and ordered for less overload and noise."""
    stages = cascade.stages
    above, below = _levels(cascade)

    def cost(order: np.ndarray) -> float:
        running = (above[order[0]] - below[order[1]]).cumsum(axis=0)
        noise_gains = (running[-1] - running - below[order[1]]).max(axis=1)
        noise = np.logaddexp.reduce(noise_gains * math.log(10) / 10) * 10 / math.log(10)
        return _OVERLOAD_COST * max(_overload(running), HARMLESS_OVERLOAD / 2) + float(noise)

    order = np.tile(np.arange(len(stages)), (2, 1))  # of the numerators, and of the denominators
    least = cost(order)
    pairs = [(one, other) for other in range(len(stages)) for one in range(max(other - _REACH, 0), other)]
    for _ in range(_PASSES if len(stages) <= 16 else 1):
        before = least
        for one, other in pairs:
            alike = degree(stages[order[1, one]].a) == degree(stages[order[1, other]].a)
            for sides in (slice(2), slice(0, 1), slice(1, 2)) if alike else (slice(2),):
                trial = order.copy()
                trial[sides, [one, other]] = order[sides, [other, one]]
                if (reached := cost(trial)) < least - 0.01:
                    order, least = trial, reached
        if least == before:
            break
    return replace(cascade, stages=tuple(Stage(stages[b].b, stages[a].a) for b, a in order.T))


def _levels(cascade: Realization) -> tuple[Floats, Floats]:
    """Each numerator's and each denominator's level in dB, on a grid that resolves their peaks."""
    cycles = section_grid(np.array([np.concatenate(stage) for stage in cascade.stages]))
    above, below = ([taps_response(side, cycles) for side in sides] for sides in zip(*cascade.stages, strict=True))
    return decibels(above), decibels(below)


def _overload(running: Floats) -> float:
    return float(running.max() - max(running[-1].max(), 0.0))
