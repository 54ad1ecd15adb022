"""Made-up curves, and a filter's distance from one as SciPy measures it."""

import numpy as np

from tests.support.iir import RATE, scipy_decibels

HERTZ = np.geomspace(20, 20_000, 120)


def bumpy(seed, bumps=8):
    """Bell-shaped bumps and a tilt, which no set of biquads matches exactly."""
    random, octaves = np.random.default_rng(seed), np.log2(HERTZ)
    levels = random.uniform(-0.5, 0.5) * (octaves - 10)
    for _ in range(bumps):
        centre, width = random.uniform(octaves[0], octaves[-1]), random.uniform(0.2, 1.3)
        levels = levels + random.uniform(-8, 8) * np.exp(-(((octaves - centre) / width) ** 2) / 2)
    return np.column_stack([HERTZ, levels]).tolist()


def errors(design, points, frequencies, rate=RATE):
    hertz, levels = np.array(points).T
    return scipy_decibels(design, frequencies, rate) - np.interp(np.log(frequencies), np.log(hertz), levels)


def worst_error(design, points, rate=RATE):
    top = min(20_000, rate / 2)
    frequencies = np.concatenate([np.geomspace(20, top, 3000), np.clip(np.array(points)[:, 0], 20, top)])
    return np.abs(errors(design, points, frequencies, rate)).max()
