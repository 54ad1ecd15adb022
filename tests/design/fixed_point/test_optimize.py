import itertools
import threading

import numpy as np
import pytest
from scipy import signal

from rtfilter import Preset, build
from rtfilter.analysis.effects import quantization_effects
from rtfilter.design.fixed_point.lattice import nearest_points, reduce_basis
from rtfilter.design.fixed_point.min_bits import min_bits, min_optimized_bits
from rtfilter.design.fixed_point.optimize import optimized
from rtfilter.errors import Cancelled
from rtfilter.spec.preset import Quantization
from tests.support.curves import worst_error
from tests.support.iir import LOWPASS_TOLERANCES, RATE, chain_of, filter_of, scipy_decibels, scipy_response, slack

ELLIPTIC = {"method": "elliptic", **LOWPASS_TOLERANCES}
EVERYWHERE = np.geomspace(1, RATE / 2, 4000)


def best(bits, structure="cascade-df1", **keys):
    """The optimized filter, once it is known to be made of words of that length."""
    design = filter_of({"coefficient_bits": bits, "structure": structure, "optimize": True}, **keys)
    words = np.concatenate([np.append(b, a[1:]) for b, a in design.realization.stages])
    words *= 2.0**design.realization.fraction_bits
    assert np.array_equal(words, np.round(words))
    assert np.abs(words).max() < 2 ** (bits - 1)
    return design


def plain(bits, structure="cascade-df1", **keys):
    return filter_of({"coefficient_bits": bits, "structure": structure}, **keys)


def fir_levels(design, stopband):
    hertz, h = signal.freqz(design.taps, worN=1 << 17, fs=RATE, include_nyquist=True)
    return hertz, np.abs(h), 20 * np.log10(np.abs(h[hertz >= stopband]).max())


@pytest.mark.parametrize(
    ("method", "band", "passband", "stopband", "ripple", "attenuation", "order", "bits"),
    [  # the lowpass filters each have two bits fewer than the best of 24 design margins needs, or one if marked
        ("butterworth", "lowpass", 4201, 5462, 0.1, 47, 26, 11),
        ("butterworth", "lowpass", 4445, 6674, 0.1, 44, 16, 9),
        ("chebyshev1", "lowpass", 3071, 5539, 0.1, 62, 8, 14),
        ("chebyshev1", "lowpass", 4769, 6815, 0.5, 50, 8, 12),  # one
        ("chebyshev2", "lowpass", 2638, 5424, 1.0, 57, 6, 7),
        ("chebyshev2", "lowpass", 4142, 6931, 0.5, 56, 8, 7),
        ("elliptic", "lowpass", 4343, 6481, 0.5, 51, 5, 10),  # one
        ("elliptic", "lowpass", 2410, 3601, 1.0, 42, 5, 8),
        ("chebyshev1", "highpass", 300, 150, 0.5, 50, 6, 14),
        ("elliptic", "bandpass", [1000, 2000], [800, 2500], 0.1, 50, 12, 14),
        ("butterworth", "bandstop", [1000, 3000], [1500, 2000], 1.0, 40, 8, 11),
    ],
)
def test_tolerances_are_met_at_the_same_order_with_the_zeros_on_the_circle(
    method, band, passband, stopband, ripple, attenuation, order, bits
):
    keys = {"band": band, "passband": passband, "stopband": stopband, "ripple": ripple, "attenuation": attenuation}
    design = best(bits, method=method, **keys)
    assert (design.order, design.verdict.meets) == (order, True)
    assert not plain(bits, method=method, **keys).verdict.meets
    assert slack(design, **keys) > -0.005
    for row in design.sos:
        np.testing.assert_allclose(np.abs(np.roots(np.trim_zeros(row[:3]))), 1, atol=1e-6)
        assert np.abs(np.roots(row[3:])).max() < 1


@pytest.mark.parametrize(("structure", "bits"), [("cascade-df2t", 16), ("direct-df1", 18), ("parallel", 12)])
def test_every_structure_meets_where_plain_rounding_misses(structure, bits):
    design = best(bits, structure, **ELLIPTIC)
    assert (design.order, design.notes) == (6, ())
    assert (
        slack(design, **LOWPASS_TOLERANCES) > -0.005 > slack(plain(bits, structure, **ELLIPTIC), **LOWPASS_TOLERANCES)
    )


def test_a_direct_form_keeps_its_zeros_on_the_circle():
    zeros = np.roots(best(18, "direct-df1", **ELLIPTIC).realization.stages[0].b)
    np.testing.assert_allclose(np.abs(zeros), 1, atol=1e-6)


@pytest.mark.parametrize("method", ["butterworth", "elliptic"])
def test_with_bits_to_spare_no_section_is_louder_than_the_filter(method):
    sos = best(16, method=method, **LOWPASS_TOLERANCES).sos
    peaks = [np.abs(signal.freqz_sos(sos[: count + 1], 4096)[1]).max() for count in range(len(sos))]
    np.testing.assert_allclose(peaks, 1, atol=0.06)


def test_the_order_is_raised_with_a_note_only_when_it_must_be():
    design = best(7, **ELLIPTIC)
    assert design.order > 6
    assert len(design.sos) == len(design.ideal.sos)
    assert slack(design, **LOWPASS_TOLERANCES) > -0.5  # the passband may lie across 0 dB
    assert design.verdict.meets
    assert any(note.kind == "adjusted" and f"order {design.order}" in note for note in design.notes)


def test_a_filter_given_by_size_keeps_it():
    design = best(7, **ELLIPTIC, order=6)
    assert (design.order, design.verdict.meets) == (6, False)
    assert "poor" in [note.kind for note in design.notes]


@pytest.mark.parametrize(("bits", "structure"), [(3, "cascade-df1"), (6, "direct-df2")])
def test_a_hopeless_word_length_says_so_and_is_still_stable(bits, structure):
    design = best(bits, structure, **ELLIPTIC)
    assert not plain(bits, structure, **ELLIPTIC).verdict.stable
    assert (design.verdict.stable, design.verdict.meets) == (True, False)
    assert "poor" in [note.kind for note in design.notes]


def test_a_failure_still_beats_plain_rounding():
    keys = {"method": "equiripple", **LOWPASS_TOLERANCES}
    design = best(9, **keys)
    assert [note.kind for note in design.notes] == ["poor"]
    assert fir_levels(design, 6000)[2] < fir_levels(plain(9, **keys), 6000)[2] - 2


def test_an_equiripple_filter_meets_in_16_bits_with_few_more_taps_and_stays_symmetric():
    design = best(16, method="equiripple", band="lowpass", passband=3000, stopband=4000, ripple="1%", attenuation=60)
    hertz, gains, stopband = fir_levels(design, 4000)
    assert len(design.taps) <= 130
    assert np.array_equal(design.taps, design.taps[::-1])
    assert stopband <= -60
    assert np.abs(gains[hertz <= 3000] - 1).max() <= 0.01


def test_a_long_filters_error_is_moved_out_of_its_stopband():
    keys = {"method": "window", **LOWPASS_TOLERANCES, "stopband": 4100}
    design = best(16, **keys)
    assert np.array_equal(design.taps, design.taps[::-1])
    assert fir_levels(design, 4100)[2] <= -60 < fir_levels(plain(16, **keys), 4100)[2] - 2


@pytest.mark.parametrize("length", [41, 801])
def test_taps_keep_a_null_at_zero_hertz(length):
    taps = -signal.firwin(length, 0.13)
    taps[length // 2] += 1
    design = best(9, method="coefficients", b=taps)
    assert plain(9, method="coefficients", b=taps).taps.sum() != 0
    assert design.taps.sum() == 0
    assert np.array_equal(design.taps, design.taps[::-1])


def test_a_hilbert_transformer_keeps_its_antisymmetry_and_its_empty_taps():
    taps = best(8, method="window", band="hilbert", taps=31).taps
    assert np.array_equal(taps, -taps[::-1])
    assert taps[::2].any()
    assert not taps[1::2].any()


def test_a_highpass_at_50_hertz_keeps_its_null_in_16_bits():
    design = best(16, method="butterworth", band="highpass", order=2, cutoff=50)
    assert design.sos[0, :3].sum() == 0
    np.testing.assert_allclose(scipy_decibels(design, [10, 25, 1000]), [-31, -14.8, 0], atol=0.5)


@pytest.mark.parametrize(
    ("bits", "structure", "keys"),
    [
        (16, "cascade-df1", {"method": "biquad", "band": "notch", "cutoff": 60, "q": 10}),
        (16, "cascade-df1", {"method": "biquad", "band": "peak", "cutoff": 100, "q": 2, "gain": 6}),
        (12, "cascade-df1", {"method": "chebyshev2", "band": "lowpass", "order": 6, "cutoff": 1500, "attenuation": 50}),
        (12, "parallel", {"method": "butterworth", "band": "lowpass", "order": 8, "cutoff": 1000}),
    ],
)
def test_with_no_tolerances_it_is_far_closer_to_the_ideal_than_plain_rounding(bits, structure, keys):
    ideal = np.abs(scipy_response(filter_of(**keys), EVERYWHERE))
    designs = best(bits, structure, **keys), plain(bits, structure, **keys)
    searched, rounded = (np.abs(np.abs(scipy_response(each, EVERYWHERE)) - ideal).max() for each in designs)
    assert searched < rounded / 2


def test_a_moving_average_keeps_its_taps_equal():
    assert best(8, method="moving-average", taps=7).taps.tolist() == [18 / 128] * 7


def test_a_curve_is_kept_within_its_ripple():
    keys = {"method": "curve", "points": [[200, 0], [1000, -12], [5000, 0]], "ripple": 0.5}
    assert worst_error(best(10, **keys), keys["points"]) <= 0.25 < worst_error(plain(10, **keys), keys["points"])


def test_leaving_the_usual_design_is_not_reported_as_a_fault():
    chain = chain_of({"coefficient_bits": 10, "optimize": True}, **ELLIPTIC)
    assert quantization_effects(chain.filters[0], chain.quantization) == ()


def test_it_is_the_same_on_every_run():
    first, second = (optimized(filter_of(**ELLIPTIC), "cascade-df1", 10, "nearest", None) for _ in range(2))
    assert np.array_equal(first.sos, second.sos)


def test_a_search_that_has_begun_can_be_cancelled_and_then_run_again():
    class SetLater(threading.Event):
        looks = itertools.count()

        def is_set(self):
            return next(self.looks) > 10

    preset = Preset([ELLIPTIC], quantization={"coefficient_bits": 11, "optimize": True})
    build(preset.filters[0])
    with pytest.raises(Cancelled):
        build(preset, cancel=SetLater())
    assert build(preset).filters[0].verdict.meets


def test_the_fewest_optimized_bits_meet_at_the_usual_size_whatever_size_is_playing():
    keys = {"method": "equiripple", "band": "lowpass", "passband": 4000, "stopband": 10_000, "ripple": 0.5}
    keys["attenuation"] = 45
    usual = filter_of(**keys)
    (fewest,) = set(min_optimized_bits(usual, Quantization()).values())
    assert fewest < min_bits(usual, Quantization())["parallel"]
    assert (best(fewest, **keys).order, best(fewest, **keys).verdict.meets) == (usual.order, True)
    larger = best(fewest - 1, **keys)
    assert larger.order > usual.order
    assert min_bits(larger, Quantization()) == min_bits(usual, Quantization())


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_lattice_point_is_that_of_an_exhaustive_search(seed):
    random = np.random.default_rng(seed)
    form, point = random.normal(size=(3, 3)) * [[1], [0.1], [0.02]], random.uniform(-1, 1, 3)
    basis, _ = reduce_basis(form, np.eye(3), 1000)
    everything = np.indices((61, 61, 61)).reshape(3, -1).T - 30
    nearest = everything[np.linalg.norm((everything - point) @ form.T, axis=1).argmin()]
    assert abs(np.linalg.det(basis)) == pytest.approx(1)
    assert nearest_points(form, basis, point, 8)[0].tolist() == nearest.tolist()
