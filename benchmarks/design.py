"""How long a design takes, measuring included, once its modules are loaded and the worker is running."""

import statistics
import time
from typing import Any

import numpy as np

from benchmarks.common import RATE, print_table
from rtfilter import FilterSpec, Preset, build

ROUNDS, SEARCH_ROUNDS = 9, 3

LOOSE = {"ripple": 0.1, "attenuation": 60}
LOWPASS = {"band": "lowpass", "order": 20, "cutoff": 1000}
BANDPASS = {"band": "bandpass", "passband": [4000, 8000], **LOOSE}

WORK: list[tuple[str, dict[str, Any]]] = [
    ("Butterworth lowpass", {"method": "butterworth", **LOWPASS}),
    ("Chebyshev II lowpass", {"method": "chebyshev2", "attenuation": 80, **LOWPASS}),
    ("Bessel lowpass", {"method": "bessel", **LOWPASS}),
    ("Butterworth, impulse invariance", {"method": "butterworth", "transform": "impulse", **LOWPASS}),
    ("Elliptic bandpass by tolerance", {"method": "elliptic", "stopband": [3850, 8300], **BANDPASS}),
    ("Equiripple lowpass", {"method": "equiripple", "band": "lowpass", "passband": 4000, "stopband": 4450, **LOOSE}),
    ("Equiripple bandpass", {"method": "equiripple", "stopband": [3540, 8460], **BANDPASS}),
    ("Equiripple, unequal transitions", {"method": "equiripple", "stopband": [3550, 9300], **BANDPASS}),
    ("Equiripple Hilbert", {"method": "equiripple", "band": "hilbert", "passband": 240, "ripple": 0.1}),
]

HERTZ = np.geomspace(20, 20_000, 120)
BUMPS = ((40, -3, 0.3), (110, 3, 0.8), (250, -7, 0.6), (1500, 8, 0.4), (6000, 2, 0.2))  # Hz, dB, octaves
LEVELS = sum(gain * np.exp(-((np.log2(HERTZ / centre) / width) ** 2) / 2) for centre, gain, width in BUMPS)
CURVE = {"points": np.column_stack([HERTZ, LEVELS]).tolist()}
EDGES = {"band": "lowpass", "passband": 4000, "stopband": 6000, "ripple": 0.5, "attenuation": 60}

SEARCHES: list[tuple[str, dict[str, Any], int | None]] = [  # with the bits to optimize for
    ("Curve, ±0.25 dB", {"method": "curve", **CURVE}, None),
    ("Fitted EQ", {"method": "fitted-eq", **CURVE}, None),
    ("Elliptic, optimized for 10 bits", {"method": "elliptic", **EDGES}, 10),
    ("Butterworth, optimized for 9 bits", {"method": "butterworth", **EDGES}, 9),
    ("Elliptic, 7 bits, order raised", {"method": "elliptic", **EDGES}, 7),
    ("Equiripple, optimized for 14 bits", {"method": "equiripple", **EDGES}, 14),
    ("Butterworth by size, 12 bits", {"method": "butterworth", **LOWPASS, "order": 8}, 12),
]


def timed(preset: Preset, rounds: int) -> tuple[str, str]:
    """The filter's size, and the median time."""
    times = []
    for rate in range(RATE, RATE + rounds + 1):  # a new rate each time, since designs are remembered
        start = time.perf_counter()
        designed = build(preset, rate).filters[0]
        times.append(1000 * (time.perf_counter() - start))
    size = f"order {designed.order}" if designed.taps is None else f"{designed.order + 1} taps, by tolerance"
    return size, f"{statistics.median(times[1:]):.1f} ms"


def row(name: str, keys: dict[str, Any]) -> tuple[str, ...]:
    return name, *timed(Preset([FilterSpec(**keys)]), ROUNDS)


def search_row(name: str, keys: dict[str, Any], bits: int | None) -> tuple[str, ...]:
    preset = Preset([keys], quantization={"coefficient_bits": bits, "optimize": True})
    return name, *timed(preset, SEARCH_ROUNDS)


if __name__ == "__main__":
    rows = [row(*work) for work in WORK] + [search_row(*search) for search in SEARCHES]
    print_table(("design", "size", "median"), rows)
