"""A Linkwitz-Riley filter: a Butterworth filter of half the order, twice (Linkwitz, JAES 24(1), 1976)."""

from threading import Event

import numpy as np

from rtfilter.analysis.roots import degree
from rtfilter.chain import Design, Prototype, Step
from rtfilter.design.equations import analog_lines
from rtfilter.design.iir import classic
from rtfilter.design.iir.steps import sections_step
from rtfilter.spec.filter import FilterSpec
from rtfilter.spec.target import Target, resolve


def design(target: Target, cancel: Event | None = None) -> Design:
    spec = target.spec
    assert spec.order
    butterworth = FilterSpec(method="butterworth", band=spec.band, order=spec.order // 2, cutoff=spec.cutoff)
    half = classic.design(resolve(butterworth, target.sample_rate), cancel)
    assert half.sos is not None and half.prototype
    rows = []
    for row in half.sos:
        if degree(row[3:]) < 2 and degree(row[:3]) < 2:  # two first-order sections make one
            rows.append(np.concatenate([np.convolve(side[:2], side[:2]) for side in (row[:3], row[3:])]))
        else:
            rows += [row, row]
    sos, analog = np.array(rows), half.prototype
    squared = Prototype(analog.zeros.repeat(2), analog.poles.repeat(2), 2 * analog.log_gain)
    lines = (
        f"H(z) is the square of a Butterworth filter of order {half.order}, so it is -6.02 dB at the cutoff.",
        "In rad/s, with the cutoff prewarped:",
        *analog_lines(squared),
    )
    steps = Step("Butterworth, squared", lines), sections_step(sos)
    return Design(sos=sos, order=spec.order, prototype=squared, steps=steps, notes=half.notes)
