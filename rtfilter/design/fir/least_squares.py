"""Least squares: the linear-phase filter with the least weighted error energy in its bands."""

from functools import partial
from threading import Event

from rtfilter.chain import Design
from rtfilter.design import worker
from rtfilter.design.fir import procedure
from rtfilter.design.fir.bands import desired_response
from rtfilter.design.fir.desired_response import DesiredResponse, Solution
from rtfilter.design.fir.normal_equations import least_squares
from rtfilter.design.fir.search import Search
from rtfilter.spec.target import Target

_SECONDS = 90.0
_MAX_FRUITLESS_TRIALS = 4
_EXHAUSTIVE = 64  # taps
_OVER_EQUIRIPPLE = 1.3  # the error is largest at the band edges, which takes more taps to bring down


def design(target: Target, cancel: Event | None = None) -> Design:
    desired, solve = desired_response(target, weight_power=2), partial(_solve, cancel=cancel)
    if not target.by_tolerance:
        return procedure.by_size(target, desired, solve)
    search = Search(desired, solve, cancel, _MAX_FRUITLESS_TRIALS, _EXHAUSTIVE)
    return procedure.by_tolerance(target, search, *procedure.optimal_estimate(desired, _OVER_EQUIRIPPLE))


def _solve(desired: DesiredResponse, length: int, cancel: Event | None) -> Solution:
    return worker.run(least_squares, desired, length, seconds=_SECONDS, cancel=cancel)
