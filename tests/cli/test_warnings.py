"""Commands that run a filter say when quantizing has broken it, even where it has no tolerances to miss."""

import subprocess
import sys

import pytest
import soundfile

from rtfilter import Preset
from rtfilter.formats.presets.files import save_preset
from tests.support.formats import noise


@pytest.mark.parametrize("command", ["apply q.toml in.wav out.wav", "play q.toml --seconds 0 --output-device none"])
@pytest.mark.parametrize(("structure", "broken"), [("direct-df1", True), ("cascade-df1", False)])
def test_an_unstable_or_silent_quantized_filter_is_flagged(tmp_path, command, structure, broken):
    lowpass = {"method": "butterworth", "band": "lowpass", "order": 8, "cutoff": 1000}
    save_preset(Preset([lowpass], quantization={"coefficient_bits": 16, "structure": structure}), tmp_path / "q.toml")
    soundfile.write(tmp_path / "in.wav", noise(), 48000)
    arguments = [sys.executable, "-m", "rtfilter", *command.split()]
    said = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert ("unstable" in said, "rounded to zero" in said) == (broken, broken)
