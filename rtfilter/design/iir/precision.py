"""Whether float64 sections can stand for the filter that was designed."""

import math

import numpy as np

from rtfilter.analysis.roots import quadratic_roots, sections_are_stable
from rtfilter.chain import Floats, Note
from rtfilter.errors import SpecError

_WORTH_A_NOTE = 0.01  # dB
_UNUSABLE = 0.5


def too_sharp(key: str) -> SpecError:
    return SpecError(
        "the poles come too close to the unit circle for 64-bit arithmetic; "
        "make the filter less sharp, or keep it further from 0 Hz and half the sample rate",
        key,
    )


def precision_notes(sos: Floats, key: str) -> tuple[Note, ...]:
    """Warn when rounding the coefficients may visibly move the response. Refuse, blaming `key`, if it ruins it."""
    if not sections_are_stable(sos):
        raise too_sharp(key)
    error = 20 / math.log(10) * np.finfo(np.float64).eps * math.hypot(*(1 / _dip(row[3:]) for row in sos))
    if error > _UNUSABLE:
        raise too_sharp(key)
    if error < _WORTH_A_NOTE:
        return ()
    text = f"The poles are so close to the unit circle that 64-bit rounding may move the gain by {error:.2f} dB."
    return (Note("inexact", text),)


def _dip(denominator: Floats) -> float:
    """About the least that a stable denominator's magnitude gets on the unit circle."""
    poles = quadratic_roots(*denominator.tolist())
    nearest = [pole / abs(pole) for pole in poles if pole]
    return max(min((math.prod(abs(point - pole) for pole in poles) for point in nearest), default=1.0), 1e-30)
