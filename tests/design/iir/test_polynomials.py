from decimal import Decimal, localcontext
from functools import reduce

import numpy as np
import pytest

from rtfilter.design.iir.polynomials import multiply, roots


def expanded(factors):
    with localcontext(prec=2000):
        return reduce(multiply, ([Decimal(value) for value in factor] for factor in factors))


@pytest.mark.parametrize(
    ("factors", "expected"),
    [
        ([[1, -n] for n in range(1, 26)], list(range(1, 26))),
        ([[1, -0.75]] * 20, [0.75] * 20),
        ([[1, -1, 0.5]] * 6 + [[1, 1]] * 3, [0.5 + 0.5j, 0.5 - 0.5j] * 6 + [-1] * 3),
        ([[1, -(10.0**power)] for power in range(-60, 61, 15)], [10.0**power for power in range(-60, 61, 15)]),
        ([[1, -(1 - n * 2.0**-30)] for n in range(1, 13)], [1 - n * 2.0**-30 for n in range(1, 13)]),
        ([[0, 3], [2, -1, 0]], [0.5]),
        ([[1, -0.25, 0.875]] * 40, np.roots([1, -0.25, 0.875]).tolist() * 40),
    ],
    ids=["Wilkinson's", "repeated", "repeated pair", "spread out", "clustered", "origin and infinity", "a trap"],
)
def test_roots_are_right_to_the_last_digits(factors, expected):
    found = roots(expanded(factors))
    assert np.sort_complex(found).tolist() == np.sort_complex(found.conj()).tolist()
    ordered = [sorted(each, key=lambda root: (round(root.imag, 6), root.real)) for each in (found, expected)]
    np.testing.assert_allclose(*ordered, rtol=1e-10)
