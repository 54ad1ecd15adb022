import numpy as np
import pytest
from scipy import signal

from rtfilter import FilterSpec
from rtfilter.analysis.verdict import judge
from rtfilter.chain import Design
from rtfilter.spec.target import resolve
from tests.support.iir import LOWPASS_TOLERANCES, RATE, filter_of, scipy_decibels


def verdict_of(taps, **keys):
    spec = FilterSpec(method="equiripple", taps=len(taps), **keys)
    return judge(Design(taps=np.array(taps), order=len(taps) - 1), resolve(spec, RATE))


def test_the_figures_of_an_fir_filter_are_its_true_peaks():
    taps = signal.firwin(301, 5000, window=("kaiser", 7), fs=RATE)
    verdict = verdict_of(taps, band="lowpass", passband=4650, stopband=5370)
    frequencies = np.fft.rfftfreq(1 << 22, 1 / RATE)
    levels = 20 * np.log10(np.abs(np.fft.rfft(taps, 1 << 22)))
    assert verdict.attenuation == pytest.approx(-levels[frequencies >= 5370].max(), abs=1e-6)
    assert verdict.ripple == pytest.approx(np.ptp(levels[frequencies <= 4650]), abs=1e-5)
    assert verdict.peak == pytest.approx(levels.max(), abs=1e-9)
    assert verdict.meets is None


@pytest.mark.parametrize(("attenuation", "meets"), [(79.9999, True), (80.0001, False)])
def test_a_ten_thousandth_of_a_decibel_decides_an_fir_filter(attenuation, meets):
    taps = signal.windows.chebwin(101, 80)
    verdict = verdict_of(taps / taps.sum(), band="lowpass", stopband=2000, attenuation=attenuation)
    assert verdict.meets is meets
    assert verdict.misses == (() if meets else ("The stopband is only 80.0000 dB down, not 80.0001 dB.",))


def with_resonance(frequency, gain):
    lowpass = filter_of(method="elliptic", **{**LOWPASS_TOLERANCES, "ripple": 0.4, "attenuation": 61})
    spike = filter_of(method="biquad", band="peak", cutoff=frequency, q=1e4, gain=gain)
    return filter_of(method="coefficients", sos=np.vstack([lowpass.sos, spike.sos]), **LOWPASS_TOLERANCES)


@pytest.mark.parametrize(
    ("frequency", "gain", "words"),
    [(1234.5, -1, "passband falls"), (1234.5, 1, "passband varies"), (9876.5, 20, "stopband"), (4500, 30, "Outside")],
)
def test_a_hairline_fault_is_found_wherever_it_is(frequency, gain, words):
    assert with_resonance(frequency, 0).verdict.meets
    verdict = with_resonance(frequency, gain).verdict
    assert verdict.meets is False
    assert [words in miss for miss in verdict.misses] == [True]


def test_the_peak_of_a_resonant_lowpass_is_the_formulas():
    verdict = filter_of(method="biquad", band="lowpass", cutoff=30, q=50).verdict
    assert verdict.peak == pytest.approx(20 * np.log10(50 / np.sqrt(1 - 1 / (4 * 50**2))), abs=1e-6)


@pytest.mark.parametrize(
    ("ripple", "lift", "meets"),
    [(1, 0.3, True), (1, 1.2, False), (1, -0.8, False), ("10%", 0, True), ("10%", 0.3, False)],
)
def test_an_iir_ripple_in_decibels_is_peak_to_peak_and_in_percent_ends_at_one(ripple, lift, meets):
    sos = signal.cheby1(5, 0.5, 4000, output="sos", fs=RATE)
    sos[0, :3] *= 10 ** (lift / 20)
    assert (
        filter_of(method="coefficients", sos=sos, band="lowpass", passband=4000, ripple=ripple).verdict.meets is meets
    )


def test_a_miss_names_which_of_two_stopbands_it_is_in():
    keys = {"passband": [1000, 2000], "stopband": [100, 2200], "ripple": 1, "attenuation": 30}
    design = filter_of(method="butterworth", band="bandpass", order=4, **keys)
    depth = -scipy_decibels(design, 2200)[0]
    assert design.verdict.misses == (f"The stopband from 2.2 kHz to 24 kHz is only {depth:.2f} dB down, not 30.00 dB.",)


@pytest.mark.parametrize(("ripple", "meets"), [("1.7%", True), ("1.6%", False)])
def test_a_differentiator_is_judged_relative_to_its_slope(ripple, meets):
    # The central difference has a gain of sin ω, which at ω = 0.1π is 1.637% under ω.
    assert verdict_of([0.5, 0, -0.5], band="differentiator", passband="0.1pi", ripple=ripple).meets is meets


def test_an_unstable_filter_never_meets():
    ideal = filter_of(method="chebyshev1", **LOWPASS_TOLERANCES)
    mirrored = ideal.sos.copy()
    mirrored[-1] = np.append(mirrored[-1, :3], mirrored[-1, :2:-1]) / mirrored[-1, 5]  # the same magnitude
    verdict = judge(Design(sos=mirrored, order=ideal.order), ideal.target)
    assert (verdict.stable, verdict.meets) == (False, False)
