import threading

import pytest

from rtfilter import FilterSpec
from rtfilter.design.compare import compare, comparison_rows
from rtfilter.errors import Cancelled, SpecError
from tests.support.fir import RATE, misses

KEYS = {"band": "lowpass", "passband": 3000, "stopband": 5000, "ripple": 1, "attenuation": 50}


def by_method(**keys):
    return {each.spec.method: each for each in compare(FilterSpec(**keys), RATE)}


def test_every_method_meets_the_tolerances_or_says_why_not():
    candidates = by_method(method="butterworth", order=2, cutoff=4000, **KEYS)
    assert {name for name, each in candidates.items() if each.reason} == {"bessel", "moving-average"}
    filters = {name: each.filter for name, each in candidates.items() if each.filter}
    assert [misses(each, KEYS) for each in filters.values()] == [[]] * 8
    orders = [filters[name].order for name in ("elliptic", "chebyshev1", "butterworth", "equiripple", "window")]
    assert orders == sorted(set(orders))


def test_the_specs_own_method_keeps_its_options():
    candidates = by_method(method="window", window="blackman", phase="minimum", **KEYS)
    assert (candidates["window"].spec.window, candidates["window"].spec.phase) == ("blackman", "minimum")
    assert candidates["equiripple"].spec.phase == "linear"


def test_only_fir_methods_compete_for_a_hilbert_transformer():
    candidates = by_method(method="equiripple", band="hilbert", passband=2000, ripple=0.5)
    assert list(candidates) == ["window", "frequency-sampling", "equiripple", "least-squares"]


def test_the_table_has_a_row_for_each_candidate():
    candidates = by_method(method="elliptic", **KEYS)
    header, rows = comparison_rows(list(candidates.values()))
    table = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    taps = len(candidates["equiripple"].filter.taps)
    assert table["Equiripple"]["Multiplies"] == str(taps)
    assert float(table["Equiripple"]["Mean delay ms"]) == pytest.approx((taps - 1) / 2 / 48, abs=1e-3)
    assert table["Bessel"]["Order"] == "-"


def test_a_spec_without_tolerances_is_refused():
    with pytest.raises(SpecError, match="give passband, stopband, ripple and attenuation"):
        by_method(method="butterworth", band="lowpass", order=2, cutoff=4000)


def test_cancelling_is_not_mistaken_for_a_method_that_cannot():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        compare(FilterSpec(method="elliptic", **KEYS), RATE, cancel)
