"""A row in the table of methods and a module are all that a new design method takes."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

import rtfilter
from rtfilter.spec.methods import METHODS, MethodName

# The tables that are derived from the methods are made on import, so the row is added in a process of its own.
PROGRAM = """
import json, sys, types
import numpy as np
from rtfilter.spec import methods

keys = ("taps", "cutoff", *methods.TOLERANCE_KEYS)
row = methods.Method("binomial", "Binomial", "fir", "binomial", ("lowpass",), keys, searches=True)
methods.METHODS[row.name] = row

from rtfilter.chain import Design

def design(target, cancel):
    taps = np.ones(1)
    for _ in range((target.spec.taps or 5) - 1):
        taps = np.convolve(taps, [0.5, 0.5])
    return Design(taps=taps, order=len(taps) - 1)

sys.modules["rtfilter.design.binomial"] = types.SimpleNamespace(design=design)

from rtfilter import FilterSpec, Preset, RtfilterError, build
from rtfilter.design.compare import compare, comparison_rows
from rtfilter.formats.exporters.table import export
from rtfilter.formats.presets.workspace import Slot, Workspace
from rtfilter.ui.state.conversion import convert_spec
from rtfilter.ui.state.fields import form_fields

try:
    FilterSpec(method="binomial", order=3, cutoff=100)
except RtfilterError as error:
    refusal = str(error)
spec = FilterSpec(method="Binomial", taps=3, cutoff=12000)
easy = FilterSpec(method="butterworth", band="lowpass", passband=1000, stopband=22000, ripple=1, attenuation=40)
fields = form_fields(Workspace.of(Slot(Preset([spec]))))
print(json.dumps({
    "refusal": refusal,
    "form": {field.label: field.text for field in fields},
    "choices": fields[0].key.choices,
    "converted": convert_spec(easy, 48000, method="binomial")[0].method,
    "compared": {row[0]: row[1] for row in comparison_rows(compare(easy, 48000))[1]},
    "exports": {kind: export(build(spec), kind).data.decode() for kind in ("csv", "c", "apo", "camilladsp", "sox")},
}))
"""


@pytest.fixture(scope="module")
def seen():
    return json.loads(subprocess.run([sys.executable, "-c", PROGRAM], stdout=subprocess.PIPE, check=True).stdout)


def test_a_new_method_is_validated_by_its_row(seen):
    assert seen["refusal"] == "order: method 'binomial' has no such key; its size is 'taps'"


def test_a_new_method_is_in_the_form(seen):
    assert "binomial" in seen["choices"]
    assert seen["converted"] == "binomial"
    assert {"Method": "Binomial", "Taps": "3", "Cutoff": "12 kHz"}.items() <= seen["form"].items()


def test_a_new_method_is_compared(seen):
    assert seen["compared"]["Binomial"] == "4"


def test_a_new_method_is_exported(seen):
    for text in seen["exports"].values():
        assert re.search(r"0\.25\D+0\.5\D+0\.25", text), text


def test_the_type_of_a_methods_name_lists_the_table():
    assert get_args(MethodName) == tuple(METHODS)


def test_no_code_asks_for_a_method_by_name():
    asks = re.compile(rf"method(\.name|\"\])? (==|!=|in|not in) \(?\"({'|'.join(METHODS)})\"")
    sources = Path(rtfilter.__file__).parent.rglob("*.py")
    assert [source.name for source in sources if asks.search(source.read_text(encoding="utf-8"))] == []
