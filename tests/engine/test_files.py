import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, Processor, build
from rtfilter.engine.files import FileProcessor

GENERATOR = np.random.default_rng(0)
PEAK = {"method": "biquad", "band": "peak", "cutoff": 900, "gain": 5}


def filtered(chain, x, cuts):
    processor, y = FileProcessor(chain, x.shape[1]), x.copy()
    for block in np.split(y, cuts):
        processor.process(block)
    return y


@pytest.mark.parametrize(("length", "channels"), [(257, 1), (4095, 2), (5000, 5), (32_768, 2), (40_000, 3)])
def test_any_blocks_give_the_convolution_on_the_filters_own_channels(length, channels):
    taps, x = GENERATOR.normal(0, 0.01, length), GENERATOR.uniform(-1, 1, (90_000, channels))
    chain = build(Preset([PEAK, {"method": "coefficients", "b": taps, "channel": [1, 3, 4, 9]}], gain=-20))
    expected = 0.1 * signal.sosfilt(chain.filters[0].sos, x, axis=0)
    for channel in {0, 2, 3} & set(range(channels)):
        expected[:, channel] = signal.fftconvolve(expected[:, channel], taps)[: len(x)]
    np.testing.assert_allclose(filtered(chain, x, [1, 1, 300, 70_001]), expected, atol=1e-12)


def test_a_nan_counts_as_silence():
    taps, x = GENERATOR.normal(0, 0.01, 999), GENERATOR.uniform(-1, 1, (3000, 2))
    expected = signal.lfilter(taps, 1, np.where(x > 0.99, 0, x), axis=0)
    chain = build(Preset([{"method": "coefficients", "b": taps}]))
    np.testing.assert_allclose(filtered(chain, np.where(x > 0.99, np.nan, x), []), expected, atol=1e-12)


def test_fixed_point_has_the_bits_that_play_live():
    table = {"coefficient_bits": 16, "arithmetic_bits": 16, "dither": "triangular"}
    chain = build(Preset([PEAK, {"method": "coefficients", "b": GENERATOR.normal(0, 0.01, 999)}], quantization=table))
    x = GENERATOR.uniform(-0.3, 0.3, (5000, 2))
    assert np.array_equal(filtered(chain, x, [777]), Processor(chain).process(x))
