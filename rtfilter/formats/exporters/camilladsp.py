"""The ``filters`` and ``pipeline`` sections of a CamillaDSP configuration."""

import json

from rtfilter.chain import Chain
from rtfilter.formats.exporters.linear import as_bytes, coefficients, losses, number, title, wrapped
from rtfilter.formats.exporters.table import Exported

_WIDEST_GAIN = 150  # dB, the range of its Gain filter
_COLUMNS = {"b0": 0, "b1": 1, "b2": 2, "a1": 4, "a2": 5}


def write_camilladsp(chain: Chain) -> Exported:
    separate_gain = abs(chain.preset.gain) <= _WIDEST_GAIN
    filters: dict[str, tuple[str, list[str]]] = {}
    if chain.preset.gain and separate_gain:
        filters["gain"] = "Gain", [f"gain: {number(chain.preset.gain)}"]
    for index, part in enumerate(coefficients(chain, 1.0 if separate_gain else chain.gain), 1):
        if part.ndim == 1:
            values = wrapped(list(map(number, part)), 4, "  ")
            filters[f"filter_{index}"] = "Conv", ["type: Values", "values: [", *values, "  ]"]
            continue
        for section, row in enumerate(part, 1):
            parameters = [f"{name}: {number(row[column])}" for name, column in _COLUMNS.items()]
            filters[f"filter_{index}_section_{section}"] = "Biquad", ["type: Free", *parameters]
    lines = [
        f"# For CamillaDSP 3 or later. Add your own devices section, with samplerate: {chain.sample_rate}",
        f"title: {json.dumps(title(chain), ensure_ascii=False)}",  # a JSON string is a YAML string
        "filters:",
    ]
    for name, (kind, parameters) in filters.items():
        lines += [f"  {name}:", f"    type: {kind}", "    parameters:", *(f"      {line}" for line in parameters)]
    lines += ["pipeline:", "  - type: Filter", "    names:", *(f"      - {name}" for name in filters)]
    return Exported(as_bytes(lines), losses(chain))
