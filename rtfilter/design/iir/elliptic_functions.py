"""The elliptic functions behind an elliptic filter, by Landen's transformation.

A sharp filter has a modulus k within rounding of 1, so k and its complement k' = √(1 - k²) are carried side by side.
SciPy's functions take k² alone, and lose the poles of such a filter.
"""

import math
from typing import NamedTuple

import numpy as np

from rtfilter.chain import Complexes


class Modulus(NamedTuple):
    k: float
    complement: float

    @classmethod
    def of(cls, k: float) -> "Modulus":
        return cls(k, math.sqrt((1 - k) * (1 + k)))

    @classmethod
    def with_period_ratio(cls, ratio: float) -> "Modulus":
        """The modulus whose K'/K is `ratio`, from the theta series of whichever nome is the smaller."""
        if ratio < 1:
            return cls(*reversed(cls.with_period_ratio(1 / ratio)))
        nome = math.exp(-math.pi * ratio)
        theta2 = 2 * math.exp(-math.pi * ratio / 4) * sum(nome ** (n * (n + 1)) for n in range(5))
        theta3, theta4 = (1 + 2 * sum(sign**n * nome ** (n * n) for n in range(1, 5)) for sign in (1, -1))
        return cls(max((theta2 / theta3) ** 2, 1e-300), (theta4 / theta3) ** 2)

    def descent(self) -> list[float]:
        """The Landen sequence: ever smaller moduli, down to where an elliptic function is a circular one."""
        k, complement = self.k, max(self.complement, 1e-300)
        moduli = []
        while k > 1e-60:
            k, complement = (k / (1 + complement)) ** 2, 2 * math.sqrt(complement) / (1 + complement)
            moduli.append(k)
        return moduli

    def quarter_period(self) -> float:
        """K, the complete elliptic integral of the first kind."""
        return math.pi / 2 * math.prod(1 + k for k in self.descent())

    def period_ratio(self) -> float:
        """K'/K. The order of an elliptic filter is the quotient of two of these."""
        return Modulus(self.complement, self.k).quarter_period() / self.quarter_period()

    def cd(self, quarter_periods: Complexes) -> Complexes:
        """Jacobi's cd(u K), for u in quarter periods."""
        value = np.cos(quarter_periods * math.pi / 2)
        for k in reversed(self.descent()):
            value = (1 + k) * value / (1 + k * value * value)
        return value

    def inverse_imaginary_sn(self, height: float) -> float:
        """The v, in quarter periods, for which sn(j v K) = j × height."""
        previous = self.k
        for k in self.descent():
            height, previous = 2 * height / ((1 + k) * (1 + math.hypot(1, previous * height))), k
        return 2 / math.pi * math.asinh(height)
