"""The cache of machine code, tried on a copy of the package with a small kernel of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rtfilter

KERNEL = """
from rtfilter.engine.kernels import CHUNK
from rtfilter.engine.native.compiler import kernel

@kernel
def chunks(count: int) -> int:
    return count * CHUNK
"""
RUN = "import sys; from rtfilter.sample.code import chunks; print(chunks.call(2), 'numba' in sys.modules)"
COMPILED, LOADED = "512 True", "512 False"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX rights and folders")


@pytest.fixture
def install(tmp_path):
    package = tmp_path / "rtfilter"
    shutil.copytree(Path(rtfilter.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "sample").mkdir()
    (package / "sample" / "__init__.py").touch()
    (package / "sample" / "code.py").write_text(KERNEL)
    return package


def start(install, home=None, before="", **settings):
    home = str(home or install.parent / "home")
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": home, "XDG_CACHE_HOME": home, **settings}
    command = [sys.executable, "-Bc", before + RUN]
    return subprocess.Popen(command, cwd=install.parent, env=environment, stdout=subprocess.PIPE, text=True)


def run(install, **options):
    """The kernel's result, and whether Numba was imported for it."""
    return start(install, **options).communicate()[0].strip()


def cached(install):
    (file,) = install.rglob("*.bin")
    return file


def test_two_first_runs_at_once_leave_one_file_and_a_changed_source_replaces_it(install):
    assert [each.communicate()[0][:3] for each in [start(install), start(install)]] == ["512", "512"]
    assert list(cached(install).parent.iterdir()) == [cached(install)]
    assert run(install) == LOADED
    assert run(install, NUMBA_CACHE_DIR=str(install.parent / "chosen")) == COMPILED
    constants = install / "engine" / "kernels" / "__init__.py"
    constants.write_text(constants.read_text().replace("CHUNK = 256", "CHUNK = 512"))
    assert run(install) == "1024 True"
    assert cached(install)


def test_code_that_is_damaged_or_for_another_processor_is_never_run(install):
    run(install)
    file = cached(install)
    whole = file.read_bytes()
    file.write_bytes(whole[:-100] + bytes([whole[-100] ^ 1]) + whole[-99:])
    assert [run(install), run(install)] == [COMPILED, LOADED]
    assert run(install, NUMBA_CPU_NAME="generic") == COMPILED
    (foreign,) = set(install.rglob("*.bin")) - {file}
    foreign.replace(file)
    assert run(install) == COMPILED


@posix
def test_code_that_other_users_could_have_written_is_never_run(install):
    run(install)
    cached(install).chmod(0o666)
    assert run(install) == COMPILED
    cached(install).parent.chmod(0o777)
    assert [run(install), run(install)] == [COMPILED, LOADED]
    assert any((install.parent / "home").rglob("*.bin"))


@posix
def test_a_read_only_install_with_no_home_still_works(install):
    (install / "__pycache__").touch()  # a file in the folder's place stops even root
    assert run(install, home=install / "__pycache__") == COMPILED


def test_numba_loads_the_kernel_where_linking_fails(install):
    broken = "from llvmlite import binding as b; b.JITLibraryBuilder.add_object_img = lambda it, code: it.add_ir('x'); "
    assert run(install, before=broken) == COMPILED
    assert any(install.rglob("*.nbc"))


def test_on_windows_the_path_does_not_grow_with_the_installs(monkeypatch):
    from rtfilter.engine.native import cache

    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_: Path("C:/Users/firstname.lastname/AppData/Local/r"))
    monkeypatch.setattr(sys, "platform", "win32")
    assert [len(str(folder / cache._name("rtfilter.audio.realtime"))) < 130 for folder in cache._folders()] == [True]


def test_a_warm_start_makes_sound_without_numba_or_scipy():
    program = """
import sys, numpy, rtfilter
chain = rtfilter.build(rtfilter.load_preset("telephone"))
rtfilter.Processor(chain).process(numpy.ones((9, 2)))
with rtfilter.Player(chain, output_device="none"):
    print(sorted({"numba", "scipy"} & set(sys.modules)))
"""
    outputs = [subprocess.check_output([sys.executable, "-c", program], text=True) for _ in range(2)]
    assert outputs[1] == "[]\n"
