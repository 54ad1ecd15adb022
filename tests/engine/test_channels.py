"""Filters that belong to single channels, and the plain gain and delay."""

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, Processor, build
from rtfilter.engine.probe import measure_quantization

RATE = 48000
NOISE = np.random.default_rng(0).uniform(-0.3, 0.3, (9000, 6))
LOWPASS = {"method": "butterworth", "band": "lowpass", "order": 4, "cutoff": 1000}
SOS = signal.butter(4, 1000, fs=RATE, output="sos")


def run(filters, channels=2, **keys):
    return Processor(build(Preset(filters, **keys), RATE), channels).process(NOISE[:, :channels])


def test_each_channel_runs_its_own_filters_and_those_for_all():
    taps = np.random.default_rng(1).normal(0, 0.05, 700)
    filters = [
        LOWPASS | {"channel": "Left"},
        {"method": "coefficients", "b": taps, "channel": ["right", 5]},
        {"method": "delay", "delay": "2.5 ms", "channel": 4},
        {"method": "gain", "gain": -6, "invert": True},
    ]
    expected = NOISE.copy()
    expected[:, 0] = signal.sosfilt(SOS, NOISE[:, 0])
    expected[:, [1, 4]] = signal.lfilter(taps, 1, NOISE[:, [1, 4]], axis=0)
    expected[:, 3] = np.append(np.zeros(120), NOISE[:-120, 3])
    np.testing.assert_allclose(run(filters, 6), -(10 ** (-6 / 20)) * expected, atol=1e-12)


def test_mono_counts_as_left_and_a_filter_for_a_missing_channel_is_skipped_with_a_note():
    filters = [{"method": "gain", "enabled": False}, {"method": "gain", "gain": -20, "channel": "right"}]
    filters.append(LOWPASS | {"channel": "left"})
    np.testing.assert_allclose(run(filters, 1)[:, 0], signal.sosfilt(SOS, NOISE[:, 0]), atol=1e-12)
    chain = build(Preset(filters))
    assert chain.skipped_on(1) == (
        "Filter 2 is skipped: it is for right, and the sound is mono, which counts as left.",
    )
    assert chain.skipped_on(2) == ()


@pytest.mark.parametrize("structure", ["cascade-df1", "direct-df2", "parallel"])
def test_a_quantized_channel_gets_the_bits_that_its_filters_give_alone(structure):
    table = {"coefficient_bits": 24, "arithmetic_bits": 16, "dither": "triangular", "structure": structure}
    peak = {"method": "biquad", "band": "peak", "cutoff": 3000, "gain": 4}
    both = run([LOWPASS | {"channel": "left"}, peak | {"channel": "right"}], quantization=table)
    assert np.array_equal(both[:, 0], run([LOWPASS], quantization=table)[:, 0])
    assert np.array_equal(both[:, 1], run([peak], quantization=table)[:, 1])


def test_boosts_on_different_channels_do_not_add_up_to_a_warning():
    boost = {"method": "gain", "gain": 10}
    assert not build(Preset([boost | {"channel": 1}, boost | {"channel": 2}])).notes
    assert [note.kind for note in build(Preset([boost, boost | {"channel": 2}])).notes] == ["loud"]


@pytest.mark.parametrize(("delay", "rate"), [("2 s", 48000), ("0.1 s", 48000), ("2 s", 768000)])
def test_a_swap_to_a_delay_makes_no_click_even_past_the_history(delay, rate):
    tone = 0.5 * np.sin(2 * np.pi * 50.3 / rate * np.arange(5 * rate))[:, None].repeat(2, axis=1)
    processor = Processor(build(Preset([{"method": "gain"}]), rate))
    before = processor.process(tone[: 3 * rate])
    processor.swap(build(Preset([{"method": "delay", "delay": delay, "channel": "right"}]), rate))
    output = np.vstack([before, processor.process(tone[3 * rate :])])
    assert np.abs(np.diff(output, axis=0)).max() < 2 * np.abs(np.diff(tone, axis=0)).max()
    assert np.array_equal(output[:, 0], tone[:, 0])
    assert np.array_equal(output[-99:, 1], tone[: -round(float(delay[:-2]) * rate), 1][-99:])


def test_the_longest_responses_differ_on_each_side_add_no_delay_and_are_exact_after_a_swap():
    generator = np.random.default_rng(2)
    sides = generator.normal(0, 1e-3, (2, 1_048_576))
    chains = [
        build(Preset([{"method": "coefficients", "b": b, "channel": n} for n, b in enumerate(pair, 1)]))
        for pair in (sides, sides[::-1])
    ]
    x = generator.uniform(-0.3, 0.3, (1_120_000, 2))
    processor = Processor(chains[0])
    first = processor.process(x[:1_100_000])
    processor.swap(chains[1])
    second = np.vstack([processor.process(block) for block in np.split(x[1_100_000:], range(128, 20_000, 128))])
    assert np.abs(first - signal.fftconvolve(x, sides.T, axes=0)[:1_100_000]).max() < 1e-12
    assert np.abs(second[960:] - signal.fftconvolve(x, sides[::-1].T, axes=0)[1_100_960 : len(x)]).max() < 1e-12


def test_the_noise_of_one_channels_path_is_that_of_its_filters_alone():
    alone, right = (
        build(Preset([LOWPASS | keys], quantization={"arithmetic_bits": 16})) for keys in ({}, {"channel": 2})
    )
    assert measure_quantization(right.on_channel(1)) == measure_quantization(alone)
