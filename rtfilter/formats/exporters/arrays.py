"""A chain as two arrays that run in series: `sos`, with every section, and `taps`, with every FIR filter convolved."""

import io
import re
from functools import reduce
from typing import Any

import numpy as np

from rtfilter.chain import Chain, Floats
from rtfilter.formats.exporters.linear import as_bytes, coefficients, losses, number, numbers, title, wrapped
from rtfilter.formats.exporters.table import EXPORT_FORMAT, Exported
from rtfilter.spec.limits import MAX_TAPS

# A spreadsheet splits a comment into cells as it does any line, and runs a cell that starts like this.
_FORMULA = re.compile(r"([,;]\s*)(?=[-+=@])")


def _arrays(chain: Chain) -> tuple[dict[str, Floats], tuple[str, ...]]:
    parts = coefficients(chain, chain.gain)
    arrays, notes = {}, losses(chain)
    if sections := [part for part in parts if part.ndim == 2]:
        arrays["sos"] = np.vstack(sections)
    if responses := [part for part in parts if part.ndim == 1]:
        from scipy.signal import convolve

        arrays["taps"] = reduce(convolve, responses)
        if len(arrays["taps"]) > MAX_TAPS:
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
        lines += ["", "taps = np.array([", *wrapped(list(map(number, arrays["taps"])), 4), "])"]
        steps.append("    x = signal.lfilter(taps, [1.0], x, axis=0)")
    lines += ["", "", "def apply(x):", '    """Filter a signal, or frames x channels."""', *steps, "    return x"]
    return Exported(as_bytes(lines), notes)
