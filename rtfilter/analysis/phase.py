"""A filter's phase in radians and group delay in samples, and a chain's as the screen and the sheet draw them.

An IIR filter is worked on root by root, never as a polynomial, so the results hold at any order and on any grid. At a
zero on the unit circle the phase steps by π, and the group delay is its limit from either side.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from rtfilter.analysis.response import dense_response, taps_response
from rtfilter.analysis.roots import ON_THE_CIRCLE, degree, leading_delay, section_roots
from rtfilter.chain import Chain, Complexes, Design, Floats

_SYMMETRY = 1e-10  # of the largest tap
_NULL = 1e-7  # of Σ|taps|
_JUST_ABOVE_ZERO = 1e-9  # cycles per sample


def linear_phase(taps: Floats) -> tuple[int, float] | None:
    """The type, 1 to 4, and the delay in samples of a symmetric or antisymmetric filter; otherwise None."""
    threshold = _SYMMETRY * np.abs(taps).max()
    present = np.abs(taps) > threshold
    # Zeros padded onto one end are only a delay.
    for first, last in ((0, len(taps) - 1), (leading_delay(present), degree(present))):
        core = taps[first : last + 1]
        for sign, odd_length_type in ((1, 1), (-1, 3)):
            if np.abs(core - sign * core[::-1]).max() <= threshold:
                return odd_length_type + (last - first) % 2, (first + last) / 2
    return None


def unwrapped_phase(design: Design, frequencies: ArrayLike, sample_rate: float) -> Floats:
    """The continuous phase, starting between -π and π just above 0 Hz."""
    cycles = np.asarray(frequencies, dtype=np.float64) / sample_rate
    points = np.clip(np.append(0.0, cycles), _JUST_ABOVE_ZERO, 0.5 - _JUST_ABOVE_ZERO)
    phase = _taps_phase(design, points) if design.sos is None else _sections_phase(design.sos, points)
    turns = math.ceil(phase[0] / math.tau - 0.5 - 1e-3)
    return np.asarray((phase[1:] - math.tau * turns).reshape(cycles.shape))


def group_delay(design: Design, frequencies: ArrayLike, sample_rate: float) -> Floats:
    """The group delay, -d phase / dω, in samples."""
    cycles = np.asarray(frequencies, dtype=np.float64) / sample_rate
    if design.sos is None:
        assert design.taps is not None
        return _taps_delay(design.taps, cycles.ravel()).reshape(cycles.shape)
    above, below = (_roots_delay(section_roots(side), cycles) for side in (design.sos[:, :3], design.sos[:, 3:]))
    return above - below + sum(map(leading_delay, design.sos))


def chain_phase(chain: Chain, frequencies: Floats) -> Floats:
    """The unwrapped phase of all the filters together, in degrees; NaN where it is not defined."""
    return np.degrees(_summed(unwrapped_phase, chain, frequencies))


def chain_group_delay(chain: Chain, frequencies: Floats) -> Floats:
    """The group delay of all the filters together, in ms; NaN where it is not defined."""
    return _summed(group_delay, chain, frequencies) * 1000 / chain.sample_rate


def _summed(curve: Callable[[Design, Floats, float], Floats], chain: Chain, frequencies: Floats) -> Floats:
    total = sum((curve(each, frequencies, chain.sample_rate) for each in chain.filters), np.zeros(len(frequencies)))
    return np.where(np.isfinite(total), total, np.nan)


def _roots_delay(roots: Complexes, cycles: Floats) -> Floats:
    """The group delay of Π(1 - root / z). Each factor's is 1/2 + (r² - 1) / (2 |1 - root / z|²)."""
    radii = np.clip(np.abs(roots), 0.0, 1e100)
    off = np.abs(radii - 1) > ON_THE_CIRCLE
    radii, angles = radii[off], np.angle(roots[off])
    distances = (1 - radii) ** 2 + 4 * radii * np.sin(math.pi * cycles[..., None] - angles / 2) ** 2
    return np.asarray(len(roots) / 2 + ((radii - 1) * (radii + 1) / (2 * distances)).sum(axis=-1))


def _roots_phase(roots: Complexes, angles: Floats) -> Floats:
    """The phase of Π(1 - root / z). Each factor is written with a positive real part, so that none wraps."""
    turn = np.exp(-1j * angles)[:, None]
    outside = np.abs(roots) > 1 + ON_THE_CIRCLE
    inner = np.angle(1 - roots[~outside] * turn).sum(axis=1)
    outer = np.angle(1 - 1 / (roots[outside] * turn)).sum(axis=1)
    return np.asarray(inner + outer + np.angle(-roots[outside]).sum() - outside.sum() * angles)


def _sections_phase(sos: Floats, cycles: Floats) -> Floats:
    angles = math.tau * cycles
    delays = [leading_delay(row) for row in sos]
    inversions = sum(row[delay] < 0 for row, delay in zip(sos, delays, strict=True))
    above, below = (_roots_phase(section_roots(side), angles) for side in (sos[:, :3], sos[:, 3:]))
    return above - below - sum(delays) * angles + math.pi * inversions


def _taps_phase(design: Design, cycles: Floats) -> Floats:
    assert design.taps is not None
    h = taps_response(design.taps, cycles)
    if (linear := linear_phase(design.taps)) is not None:
        kind, delay = linear
        line = -math.tau * delay * cycles + (math.pi / 2 if kind > 2 else 0.0)
        return np.asarray(line + math.pi * ((h * np.exp(-1j * line)).real < 0))
    # The frequencies asked for may be too far apart to unwrap, so a dense grid says which turn each is on.
    grid, dense = dense_response(design, 1.0)
    guide = np.interp(cycles, grid[1:], np.unwrap(np.angle(dense[1:])))
    return np.angle(h) + math.tau * np.round((guide - np.angle(h)) / math.tau)


def _taps_delay(taps: Floats, cycles: Floats) -> Floats:
    if (linear := linear_phase(taps)) is not None:
        return np.full(len(cycles), linear[1])
    taps = taps / np.abs(taps).max()
    h = taps_response(taps, cycles)
    nulls = np.abs(h) < _NULL * np.abs(taps).sum()
    cycles = cycles + nulls * 1e-3 / len(taps)  # the quotient below is 0 / 0 on a null, but smooth across it
    h[nulls] = taps_response(taps, cycles[nulls])
    return (taps_response(taps * np.arange(len(taps)), cycles) / np.where(h == 0, np.inf, h)).real
