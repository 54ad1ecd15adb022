"""Parks-McClellan: the linear-phase filter with the smallest worst error."""

import math
from functools import partial
from threading import Event

from rtfilter.chain import Design
from rtfilter.design import worker
from rtfilter.design.fir import procedure
from rtfilter.design.fir.bands import desired_response
from rtfilter.design.fir.desired_response import DesiredResponse, Solution
from rtfilter.design.fir.remez import remez
from rtfilter.design.fir.search import Search
from rtfilter.spec.limits import MAX_SOLVED_TAPS
from rtfilter.spec.target import Target


def design(target: Target, cancel: Event | None = None) -> Design:
    desired = desired_response(target)
    if not target.by_tolerance:
        return procedure.by_size(target, desired, partial(_solve, math.inf, cancel))
    search = Search(desired, partial(_solve, 1.0, cancel), cancel)
    return procedure.by_tolerance(target, search, *procedure.optimal_estimate(desired))


def _solve(useless_above: float, cancel: Event | None, desired: DesiredResponse, length: int) -> Solution:
    seconds = 30 + 150 * (length / MAX_SOLVED_TAPS) ** 2
    return worker.run(remez, desired, length, useless_above, seconds=seconds, cancel=cancel)
