"""Parks-McClellan: the linear-phase filter with the smallest worst error."""

import math
from collections.abc import Callable
from functools import partial
from threading import Event

from rtfilter.chain import Design
from rtfilter.design import worker
from rtfilter.design.fir import procedure
from rtfilter.design.fir.bands import desired_response, has_all_tolerances, optimal_span
from rtfilter.design.fir.desired_response import DesiredResponse, Solution
from rtfilter.design.fir.remez import remez, remez_within_tolerances
from rtfilter.design.fir.search import Search
from rtfilter.spec.limits import MAX_SOLVED_TAPS
from rtfilter.spec.target import Target


def design(target: Target, cancel: Event | None = None) -> Design:
    desired = desired_response(target)
    if not target.by_tolerance:
        unweighted = len({region.weight for region in target.regions}) == 1
        solver = remez_within_tolerances if has_all_tolerances(target) and unweighted else remez
        return procedure.by_size(target, desired, partial(_solve, solver, math.inf, cancel), optimal_span(target))
    search = Search(desired, partial(_solve, remez_within_tolerances, 1.0, cancel), cancel)
    return procedure.by_tolerance(target, search, *procedure.optimal_estimate(desired))


def _solve(
    solver: Callable[[DesiredResponse, int, float], Solution],
    useless_above: float,
    cancel: Event | None,
    desired: DesiredResponse,
    length: int,
) -> Solution:
    seconds = 30 + 150 * (length / MAX_SOLVED_TAPS) ** 2
    return worker.run(solver, desired, length, useless_above, seconds=seconds, cancel=cancel)
