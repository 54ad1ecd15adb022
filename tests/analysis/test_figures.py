import numpy as np
import pytest
from scipy import signal

from rtfilter import FilterSpec, Preset, build
from rtfilter.analysis.figures import chain_delay, figures
from rtfilter.analysis.verdict import judge
from rtfilter.chain import Design, Filter
from rtfilter.spec.target import resolve
from tests.support.iir import RATE, filter_of, impulse_through


def test_the_figures_of_an_iir_filter():
    design = filter_of(method="butterworth", band="lowpass", order=5, cutoff=1000)
    found, energy = figures(design), impulse_through(design.sos, 5000) ** 2
    assert (found.order, found.taps, found.multiplies) == (5, None, 13)
    assert (found.linear_phase_type, found.alternations) == (None, None)
    assert found.delay_samples == pytest.approx(np.arange(5000) @ energy / energy.sum(), rel=0.01)
    assert found.delay_ms == pytest.approx(found.delay_samples / 48)


def test_the_figures_of_an_fir_filter():
    found = figures(filter_of(method="coefficients", b=[0.5, 0.5]))
    assert (found.order, found.taps, found.multiplies) == (1, 2, 2)
    assert (found.linear_phase_type, found.delay_samples) == (2, 0.5)
    assert found.half_power_points == pytest.approx([RATE / 4])


@pytest.mark.parametrize(("band", "cutoff"), [("highpass", [2]), ("bandpass", [300, 3400]), ("bandstop", [49.9, 50.1])])
def test_the_half_power_points_of_a_butterworth_filter_are_its_cutoffs(band, cutoff):
    found = figures(filter_of(method="butterworth", band=band, order=8, cutoff=cutoff))
    assert found.half_power_points == pytest.approx(cutoff, rel=1e-6)


def test_an_allpass_has_no_half_power_point():
    assert figures(filter_of(method="biquad", band="allpass", cutoff=1000)).half_power_points == ()


@pytest.mark.parametrize(("structure", "multiplies"), [("cascade-df2", 15), ("direct-df1", 13), ("parallel", 13)])
def test_the_cost_follows_the_structure(structure, multiplies):
    keys = {"method": "butterworth", "band": "lowpass", "order": 6, "cutoff": 8000}
    assert figures(filter_of({"coefficient_bits": 24, "structure": structure}, **keys)).multiplies == multiplies


def test_the_delays_of_a_chain_add_up():
    assert chain_delay(build(Preset([{"method": "coefficients", "b": b} for b in ([0, 0, 0, 1], [0.5, 0.5])]))) == 3.5


def alternations(taps, weights, **keys):
    target = resolve(FilterSpec(method="equiripple", taps=len(taps), **keys), RATE)
    verdict = judge(Design(taps=taps, order=len(taps) - 1), target)
    bands = tuple(region._replace(weight=weight) for region, weight in zip(target.regions, weights, strict=True))
    return figures(Filter(taps=taps, order=len(taps) - 1, bands=bands, target=target, verdict=verdict)).alternations


def test_only_an_optimal_filter_has_the_alternations_that_the_theorem_asks_for():
    edges = {"band": "lowpass", "passband": 8000, "stopband": 11_000}
    optimal = signal.remez(31, [0, 8000, 11_000, 24_000], [1, 0], weight=[1, 5], fs=RATE, grid_density=64)
    assert alternations(optimal, [1, 5], **edges) in (17, 18)
    assert alternations(signal.firwin(31, 9500, fs=RATE), [1, 5], **edges) < 5


def test_a_hilbert_transformers_alternations_are_counted_with_the_textbook_sign():
    taps = signal.remez(20, [2000, 24_000], [1], type="hilbert", fs=RATE, grid_density=64)
    assert alternations(taps * np.sign(taps[10]), [1], band="hilbert", passband=[2000, 24_000]) == 11


@pytest.mark.parametrize(
    ("keys", "passband"),
    [
        ({"method": "elliptic", "band": "highpass", "passband": 400, "stopband": 200}, (400, 2000)),
        ({"method": "chebyshev1", "band": "bandpass", "passband": [500, 900], "stopband": [300, 1500]}, (500, 900)),
        ({"method": "window", "band": "lowpass", "passband": 900, "stopband": 2000, "phase": "minimum"}, (0, 900)),
        ({"method": "butterworth", "band": "lowpass", "order": 6, "cutoff": 900}, (0, 900)),
    ],
)
def test_the_largest_delay_is_scipys_over_the_passband(keys, passband):
    design = filter_of(**keys, ripple=0.5, attenuation=60)
    hertz = np.linspace(*passband, 2001)
    stages = [(design.taps, 1)] if design.sos is None else [(row[:3], row[3:]) for row in design.sos]
    delays = sum(signal.group_delay(stage, hertz, fs=RATE)[1] for stage in stages)
    largest = figures(design).largest_delay
    assert (largest.samples, largest.ms) == pytest.approx((delays.max(), delays.max() / 48), rel=1e-4)
    assert largest.frequency == pytest.approx(hertz[delays.argmax()], abs=2)


@pytest.mark.parametrize(
    ("b", "folded"), [([1, 2, 3, 2, 1], 3), ([1, 2, 2, 1], 2), ([1, 2, 0, -2, -1], 2), ([1, -1], 1), ([1, 2, 3], None)]
)
def test_the_folded_form_takes_one_multiply_for_each_different_tap(b, folded):
    assert figures(filter_of(method="coefficients", b=b)).folded_multiplies == folded
