"""The package as it is installed, used from outside the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


def python(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], text=True, **options)


def test_the_wheel_has_the_command_the_presets_and_the_labs(tmp_path):
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert "rtfilter = rtfilter.cli.main:main" in next(tmp_path.glob("site/*/entry_points.txt")).read_text()
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    found = python("from rtfilter.formats.presets.files import find_preset; print(find_preset('telephone'))", **options)
    assert Path(found.strip()) == tmp_path.resolve() / "site" / "rtfilter" / "presets" / "telephone.toml"
    labs = python("from rtfilter.cli.main import main; main(['lab'])", **options)
    assert all(lab.stem in labs for lab in (ROOT / "presets" / "labs").iterdir())


@pytest.mark.parametrize("argument", ["--help", "presets", "devices"])
def test_light_commands_load_no_heavy_library(argument):
    code = f"""
import atexit, sys
atexit.register(lambda: print("loaded:", sorted({{"numba", "scipy", "textual"}} & set(sys.modules))))
from rtfilter.cli.main import main
main([{argument!r}])
"""
    assert python(code).endswith("loaded: []\n")
