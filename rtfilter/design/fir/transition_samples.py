"""The values of the free frequency samples that give the smallest worst error: a linear program."""

from collections.abc import Callable
from threading import Event

import numpy as np

from rtfilter.chain import Floats
from rtfilter.design.fir.amplitude import basis, coefficients_of
from rtfilter.design.fir.desired_response import ErrorExtrema
from rtfilter.errors import check_cancelled

_MOST_ROUNDS = 30
_CLOSE_ENOUGH = 1e-4  # of the optimum: a thousandth of a dB
_CLOSE_ENOUGH_TO_REJECT = 0.05
_ROUNDING = 1e-14
_PEAKS_PER_SAMPLE = 6
_MOST_PEAKS = 256


def optimize_samples(
    taps: Floats,
    unit_taps: Floats,
    room: tuple[Floats, Floats],
    errors_of: Callable[[Floats], ErrorExtrema],
    antisymmetric: bool,
    cancel: Event | None,
    useless_above: float = np.inf,
) -> Floats:
    """How much of each row of `unit_taps` to add to `taps`, from room[0] to room[1].

    The program holds only the frequencies where the error has peaked so far. Each round adds the new peaks, until the
    true worst error is no more than the program's, which proves the optimum; no grid can hide a peak.
    """
    columns = np.array([coefficients_of(each, antisymmetric) for each in (taps, *unit_taps)]).T
    change = best = np.zeros(len(unit_taps))
    slopes, offsets = np.empty((0, len(change))), np.empty(0)
    lowest, bound = np.inf, -np.inf
    for _ in range(_MOST_ROUNDS):
        check_cancelled(cancel)
        errors = errors_of(taps + change @ unit_taps)
        if errors.size.max() < lowest:
            best, lowest = change, errors.size.max()
        close = _CLOSE_ENOUGH_TO_REJECT if bound > useless_above else _CLOSE_ENOUGH
        if lowest <= max(bound, 0.0) * (1 + close) + _ROUNDING / errors.tolerance.min():
            break
        count = min(_PEAKS_PER_SAMPLE * (len(change) + 1), _MOST_PEAKS)
        peaks = ErrorExtrema(*np.array(errors)[:, np.argsort(errors.size)[-count:]])
        gains = basis(peaks.omega, len(taps), antisymmetric) @ columns / (peaks.scale * peaks.tolerance)[:, None]
        gains[:, 0] -= peaks.level / peaks.tolerance
        for side in (gains, -gains):
            slopes = np.vstack([slopes, side[:, 1:]])
            offsets = np.concatenate([offsets, side[:, 0] - peaks.slack / peaks.tolerance])
        step = _minimax(slopes / lowest, (offsets + slopes @ best) / lowest, room[0] - best, room[1] - best)
        if step is None:
            break
        change = best + step
        bound = (offsets + slopes @ change).max()
    return best


def _minimax(slopes: Floats, offsets: Floats, low: Floats, high: Floats) -> Floats | None:
    """The x from `low` to `high` with the least max(slopes x + offsets)."""
    from scipy.optimize import linprog

    # Neighbouring samples have nearly the same effect far from the edge, which the solver's own tolerance of 1e-7
    # cannot resolve. In orthonormal coordinates it can.
    count = len(low)
    q, r = np.linalg.qr(np.vstack([slopes, np.eye(count)]))
    rows, box = q[:-count], q[-count:]
    norms = np.linalg.norm(box, axis=1)
    limits = np.column_stack([box / norms[:, None], np.zeros(count)])
    result = linprog(
        np.append(np.zeros(count), 1.0),
        A_ub=np.vstack([np.column_stack([rows, -np.ones(len(rows))]), limits, -limits]),
        b_ub=np.concatenate([-offsets, high / norms, -low / norms]),
        bounds=(None, None),
        options={"time_limit": 5.0, "presolve": False},
    )
    return np.clip(np.linalg.solve(r, result.x[:-1]), low, high) if result.success else None
