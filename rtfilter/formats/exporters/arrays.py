"""A chain as two arrays that run in series: `sos`, with every section, and `taps`, with every FIR filter convolved."""

import io
import math
import re
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from rtfilter.chain import Chain, Floats
from rtfilter.formats.exporters.linear import (
    as_bytes,
    coefficients,
    losses,
    number,
    numbers,
    plain_tap,
    title,
    without_delays,
    wrapped,
)
from rtfilter.formats.exporters.table import EXPORT_FORMAT, Exported
from rtfilter.spec.limits import MAX_RESPONSE_TAPS

# A spreadsheet splits a comment into cells as it does any line, and runs a cell that starts like this.
_FORMULA = re.compile(r"([,;]\s*)(?=[-+=@])")
_MOST_DIRECT_TAPS = 1024
_BY_FFT = "    x = signal.oaconvolve(x, taps.reshape(-1, *[1] * (np.ndim(x) - 1)), axes=0)[: len(x)]"


def _arrays(chain: Chain) -> tuple[dict[str, Floats], tuple[str, ...]]:
    rest, delay = without_delays(chain)
    gain, filters = chain.gain, rest.filters
    if not chain.quantization.coefficient_bits:  # a plain gain then needs no taps of its own
        gain *= math.prod(tap.gain for each in filters if (tap := plain_tap(each)))
        filters = tuple(each for each in filters if not plain_tap(each))
    parts = coefficients(replace(chain, filters=filters), gain) + ([np.ones(1)] if delay else [])
    arrays, notes = {}, losses(chain)
    if sections := [part for part in parts if part.ndim == 2]:
        arrays["sos"] = np.vstack(sections)
    if responses := [part for part in parts if part.ndim == 1]:
        from scipy.signal import convolve

        arrays["taps"] = np.pad(reduce(convolve, responses), (delay, 0))
        if len(arrays["taps"]) > MAX_RESPONSE_TAPS:
            notes += (f"the FIR filters make {len(arrays['taps'])} taps together, more than rtfilter can import",)
    if len(arrays) == 2:
        notes += ("the chain has both sections and taps; run one after the other",)
    return arrays, notes


def write_csv(chain: Chain) -> Exported:
    arrays, notes = _arrays(chain)
    name = _FORMULA.sub(r"\1'", title(chain).replace('"', "'"))
    lines = [f"# name: {name}", f"# rtfilter format: {EXPORT_FORMAT}", f"# sample_rate: {chain.sample_rate}"]
    if "sos" in arrays:
        lines += ["# b0,b1,b2,a0,a1,a2", *(numbers(row, ",") for row in arrays["sos"])]
    if "taps" in arrays:
        lines += ["# taps", *map(number, arrays["taps"])]
    return Exported(as_bytes(lines), notes)


def _variables(chain: Chain, arrays: dict[str, Floats]) -> dict[str, Any]:
    return {**arrays, "sample_rate": float(chain.sample_rate), "name": title(chain), "rtfilter_format": EXPORT_FORMAT}


def write_npz(chain: Chain) -> Exported:
    arrays, notes = _arrays(chain)
    file = io.BytesIO()
    np.savez(file, **_variables(chain, arrays))
    return Exported(file.getvalue(), notes)


def write_mat(chain: Chain) -> Exported:
    from scipy.io import savemat

    arrays, notes = _arrays(chain)
    file = io.BytesIO()
    savemat(file, _variables(chain, arrays))
    return Exported(file.getvalue(), notes)


def write_python(chain: Chain) -> Exported:
    arrays, notes = _arrays(chain)
    lines = [
        '"""A filter designed with rtfilter: y = apply(x)."""',
        "",
        "import numpy as np",
        "from scipy import signal",
    ]
    lines += ["", f"name = {title(chain)!a}", f"sample_rate = {chain.sample_rate}"]
    steps = []
    if "sos" in arrays:
        lines += ["", "# b0, b1, b2, a0, a1, a2", "sos = np.array(["]
        lines += [*(f"    [{numbers(row)}]," for row in arrays["sos"]), "])"]
        steps.append("    x = signal.sosfilt(sos, x, axis=0)")
    if "taps" in arrays:
        delay = without_delays(chain)[1]
        lines += ["", "taps = np.array([", *wrapped(list(map(number, arrays["taps"][delay:])), 4), "])"]
        lines += [f"taps = np.pad(taps, ({delay}, 0))  # the delay"] if delay else []
        steps.append(
            _BY_FFT if len(arrays["taps"]) > _MOST_DIRECT_TAPS else "    x = signal.lfilter(taps, [1.0], x, axis=0)"
        )
    lines += ["", "", "def apply(x):", '    """Filter a signal, or frames x channels."""', *steps, "    return x"]
    return Exported(as_bytes(lines), notes)
