"""How much louder a chain makes a sound, and the gains that make several chains equally loud."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rtfilter.analysis.response import response
from rtfilter.chain import Chain, Complexes, Filter, Floats

FRAME = 8192  # samples in one spectrum
MOST_BOOST = 18.0  # dB
LOWEST_COMMON_LEVEL = -24.0  # dB: one slot that is all but silent must not silence the rest

_BINS = np.arange(1, FRAME // 2) / FRAME
_PINK = 1 / _BINS
_TINY = 1e-20


def power_spectrum(frames: NDArray[np.floating]) -> Floats:
    """The summed power of the signal's last whole frames: a row for each channel, on the bins that `loudness` takes."""
    whole = frames[len(frames) % FRAME :].T.reshape(frames.shape[1], -1, FRAME)
    spectra = np.fft.rfft(np.nan_to_num(whole, posinf=0, neginf=0) * np.hanning(FRAME))[..., 1:-1]
    return np.asarray((spectra.real**2 + spectra.imag**2).sum(axis=1))


def k_weighting(hertz: Floats) -> Floats:
    """A power weighting in the shape of ITU-R BS.1770's: deaf to the lowest bass, and 4 dB up in the treble."""
    treble = (hertz / 1682) ** 4
    return (hertz**2 / (hertz**2 + 38**2)) ** 2 * (1 + 10**0.4 * treble) / (1 + treble)


def _filter_response(filter: Filter) -> Complexes:
    if filter.taps is None:
        return response(filter, _BINS, 1.0)
    # Taps that are wrapped around one frame have the same response on its bins, however many they are.
    return np.fft.rfft(np.bincount(np.arange(len(filter.taps)) % FRAME, filter.taps, FRAME))[1:-1]


@lru_cache(maxsize=32)
def _response(path: Chain) -> Complexes:
    with np.errstate(over="ignore", invalid="ignore"):
        total = np.prod([np.full(len(_BINS), path.gain, complex), *map(_filter_response, path.filters)], axis=0)
    return np.asarray(np.nan_to_num(total, posinf=0, neginf=0))


def loudness(chain: Chain, spectrum: Floats | None) -> float:
    """How many dB louder the chain makes left and right together, for a sound of that spectrum.

    A single row stands for both channels. Silence, or no spectrum, counts as pink noise.
    """
    heard = _PINK if spectrum is None or spectrum.sum() < _TINY else spectrum
    powers = np.abs([_response(chain.on_channel(channel)) for channel in (0, 1)]) ** 2
    weights = np.broadcast_to(heard * k_weighting(_BINS * chain.sample_rate), powers.shape)
    return float(10 * np.log10(max(np.average(powers, weights=weights), 0) + _TINY))


def matching_gains(chains: Mapping[int, Chain], spectrum: Floats | None) -> dict[int, float]:
    """The dB that bring each chain to the input's loudness, or all to a lower one if some would need too much boost.

    An unstable chain is turned down for safety, and is left that way.
    """
    levels = {number: loudness(chain, spectrum) for number, chain in chains.items() if chain.stable}
    common = min(max(min(levels.values(), default=0) + MOST_BOOST, LOWEST_COMMON_LEVEL), 0)
    return {number: min(common - levels[number], MOST_BOOST) if number in levels else 0.0 for number in chains}


def best_cancelling_delay(chain: Chain, candidates: list[int]) -> int:
    """The candidate delay that leaves the least of pink noise once one channel's output is taken from it."""

    def residual_power(delay: int) -> float:
        return float(_PINK @ np.abs(np.exp(-2j * np.pi * _BINS * delay) - _response(chain)) ** 2)

    return min(candidates, key=residual_power)
