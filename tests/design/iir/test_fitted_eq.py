import threading

import numpy as np
import pytest

from rtfilter import FilterSpec, Preset, build
from rtfilter.design.iir import fitted_eq
from rtfilter.design.iir.band_fitting import HIGH_SHELF, LOW_SHELF, PEAK, band_levels
from rtfilter.errors import Cancelled
from rtfilter.spec.target import resolve
from tests.support.curves import HERTZ, bumpy, errors, worst_error
from tests.support.iir import RATE, filter_of, scipy_decibels

AUDIBLE = np.geomspace(20, 10_000, 400)


def band_curves(bands):
    return np.array([scipy_decibels(each, HERTZ) for each in build(Preset(bands)).filters])


@pytest.mark.parametrize(
    ("seed", "autoeq"), [(0, 0.152), (1, 0.06)]
)  # what AutoEq 4.1.2 leaves with 8 peaks and 2 shelves
def test_ten_sections_leave_under_half_of_autoeqs_error(seed, autoeq):
    points = bumpy(seed)
    design = filter_of(method="fitted-eq", points=points)
    assert design.sos.shape == (10, 6)
    assert np.sqrt(np.mean(errors(design, points, AUDIBLE) ** 2)) < autoeq / 2
    assert design.verdict.ripple == pytest.approx(2 * worst_error(design, points), rel=0.02)


def test_a_curve_made_of_biquads_gives_them_back():
    made = [("lowshelf", 90, 5, 0.7), ("peak", 700, -6, 2), ("peak", 4000, 4, 1)]
    levels = band_curves([{"method": "biquad", "band": b, "cutoff": f, "gain": g, "q": q} for b, f, g, q in made])
    points = np.column_stack([HERTZ, levels.sum(axis=0) - 3]).tolist()
    bands, gain = fitted_eq.fitted_bands(filter_of(method="fitted-eq", points=points, sections=3).target)
    assert [band.band for band in bands] == [row[0] for row in made]
    np.testing.assert_allclose([(band.cutoff, band.gain, band.q) for band in bands], [r[1:] for r in made], rtol=0.03)
    assert gain == pytest.approx(-3, abs=0.05)


def test_the_bands_with_the_gain_are_the_same_filter_on_the_same_channel():
    design = filter_of(method="fitted-eq", points=bumpy(0), channel="right")
    bands, gain = fitted_eq.fitted_bands(design.target)
    assert {(band.method, band.channel) for band in bands} == {("biquad", "right")}
    np.testing.assert_allclose(band_curves(bands).sum(axis=0) + gain, scipy_decibels(design, HERTZ), atol=1e-7)


def test_no_two_bands_cancel_at_a_large_gain_even_where_that_would_fit_better():
    design = filter_of(method="fitted-eq", points=[[800, 8], [1000, -8]], sections=6)
    levels = band_curves(fitted_eq.fitted_bands(design.target).bands)
    assert np.minimum(levels.max(axis=0), -levels.min(axis=0)).max() < 5


def test_it_is_the_same_on_every_run():
    target = resolve(FilterSpec(method="fitted-eq", points=bumpy(5), sections=3), RATE)
    first = fitted_eq.design(target).sos
    fitted_eq._fits.clear()
    assert np.array_equal(fitted_eq.design(target).sos, first)


@pytest.mark.parametrize(("rate", "sections"), [(8000, 4), (192_000, 4), (RATE, 32)])
def test_any_rate_and_size_follows_ten_thousand_points_at_any_level(rate, sections):
    hertz = np.linspace(3, 30_000, 10_000)
    points = np.column_stack([hertz, 75 + 6 / (1 + (hertz / 300) ** 2)]).tolist()
    design = filter_of(rate=rate, method="fitted-eq", points=points, sections=sections)
    assert len(design.sos) == sections
    assert worst_error(design, points, rate) < 0.1


def test_too_few_sections_get_a_note():
    assert [note.kind for note in filter_of(method="fitted-eq", points=bumpy(0), sections=1).notes] == ["poor"]
    assert filter_of(method="fitted-eq", points=bumpy(0)).notes == ()


def test_the_slopes_are_those_of_the_levels():
    bands = np.array([[-2, 0.5, 7, PEAK], [-3, -0.3, -9, LOW_SHELF], [-1, 0.1, 4, HIGH_SHELF]])
    places = np.linspace(-6, 1, 50)
    for unknown, step in enumerate(1e-6 * np.eye(4)[:3]):
        difference = (band_levels(bands + step, places)[0] - band_levels(bands - step, places)[0]) / 2e-6
        np.testing.assert_allclose(band_levels(bands, places)[1][:, unknown], difference, atol=1e-6)


def test_it_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        fitted_eq.design(resolve(FilterSpec(method="fitted-eq", points=bumpy(6)), RATE), cancel)
