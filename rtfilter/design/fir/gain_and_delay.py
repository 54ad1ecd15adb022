"""A plain gain or a plain delay: an FIR filter with one tap that is not zero."""

import math
from threading import Event

import numpy as np

from rtfilter.chain import Design, Step
from rtfilter.errors import SpecError
from rtfilter.spec.limits import MAX_DELAY
from rtfilter.spec.target import Target
from rtfilter.spec.units import to_samples


def design(target: Target, cancel: Event | None = None) -> Design:
    spec, rate = target.spec, target.sample_rate
    exact = to_samples(spec.delay, rate) if spec.delay else 0.0
    if exact > MAX_DELAY * rate:
        raise SpecError(f"{spec.delay} is above the limit of {MAX_DELAY:g} s", "delay")
    delay, gain = math.floor(exact + 0.5), (-1 if spec.invert else 1) * 10 ** (spec.gain / 20)
    if spec.delay:
        step = Step("Delay", (f"y[n] = x[n - {delay}], which is {1000 * delay / rate:.6g} ms",))
    else:
        step = Step("Gain", (f"y[n] = {gain:.7g} x[n]",))
    return Design(taps=np.append(np.zeros(delay), gain), order=delay, steps=(step,))
