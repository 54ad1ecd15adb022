from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy import signal

from rtfilter import Processor
from rtfilter.chain import Monitor
from tests.support.live import RATE, chain_of, click_level, in_blocks, lowpass, noise, taps, tone

FILTERS = {
    "bright": lowpass(5000),
    "dark": lowpass(200),
    "notch": {"method": "biquad", "band": "notch", "cutoff": 100, "q": 20},
    "short": taps(signal.firwin(101, 0.2)),
    "long": taps(signal.firwin(4095, 0.02)),
    "huge": taps(signal.firwin(131071, 0.01)),
}
SWAP_AT = 3 * RATE + 77
SETTLED = SWAP_AT + RATE // 25


@pytest.mark.parametrize(("old", "new"), list(permutations(FILTERS, 2)))
def test_a_swap_makes_no_click_and_reaches_the_steady_state(old, new):
    old, new, x = chain_of(FILTERS[old]), chain_of(FILTERS[new]), tone(110, SWAP_AT + RATE // 4)
    processor = Processor(old, 1)
    before = processor.process(x[:SWAP_AT])
    processor.swap(new)
    y = np.concatenate([before, in_blocks(processor, x[SWAP_AT:], [128])])
    design = new.filters[0]
    steady = signal.fftconvolve(x[:, 0], design.taps) if design.sos is None else signal.sosfilt(design.sos, x[:, 0])
    assert click_level(y[SWAP_AT - RATE // 4 :], 0.5) < -80
    assert np.abs(y[SWAP_AT:]).max() < 0.5 * 1.002
    np.testing.assert_allclose(y[SETTLED:, 0], steady[SETTLED : len(x)], atol=1e-6)


def test_during_a_fade_the_newest_request_waits_and_older_ones_are_dropped():
    processor, ones = Processor(chain_of(taps([1])), 1), np.ones(480)
    processor.swap(chain_of(taps([2])))
    first_half = processor.process(ones)
    for level in (100, -100, 3):
        processor.swap(chain_of(taps([level])))
    y = np.concatenate([first_half, processor.process(np.ones(2000))])
    rise = (1 - np.cos(np.pi * np.arange(1, 961) / 960)) / 2
    np.testing.assert_allclose(y, np.concatenate([1 + rise, 2 + rise, np.full(560, 3)]), atol=1e-12)


def test_switching_quantization_on_fades_like_any_swap():
    x = tone(110, RATE)
    processor = Processor(chain_of(lowpass(2000)), 1)
    before = processor.process(x[: RATE // 2])
    processor.swap(chain_of(lowpass(2000), quantization={"coefficient_bits": 10, "arithmetic_bits": 28}))
    assert click_level(np.concatenate([before, processor.process(x[RATE // 2 :])]), 0.5) < -80


def heard(chain, x, **monitor):
    return Processor(replace(chain, monitor=Monitor(**monitor)), 1).process(x)


def test_what_a_lowpass_removes_is_the_complementary_highpass():
    x = noise(2000, 1)[:, 0]
    removed = heard(chain_of(taps([0.25, 0.5, 0.25])), x, listen="removed", input_delay=1)
    np.testing.assert_allclose(removed, signal.lfilter([-0.25, 0.5, -0.25], 1, x), atol=1e-12)


def test_the_error_alone_is_quantized_minus_ideal_with_make_up_gain():
    x = 0.05 * noise(2000, 1)[:, 0]
    error = heard(chain_of(taps([0.3, 0.6]), quantization={"coefficient_bits": 3}), x, listen="error", gain=20)
    np.testing.assert_allclose(error, 10 * signal.lfilter([0.25 - 0.3, 0.5 - 0.6], 1, x), atol=1e-12)


def test_the_error_alone_never_passes_half_of_full_scale():
    chain = chain_of(taps([4]), quantization={"arithmetic_bits": 16, "overflow": "wrap"})
    assert np.abs(heard(chain, 0.2 * noise(2000, 1)[:, 0], listen="error", gain=60)).max() == 0.5


def test_delay_alignment_holds_the_output_back():
    x = noise(2000, 1)[:, 0]
    assert np.array_equal(heard(chain_of(taps([1])), x, delay=300), np.concatenate([np.zeros(300), x[:-300]]))
