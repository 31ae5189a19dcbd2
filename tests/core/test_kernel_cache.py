"""An upgrade must never run an old kernel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tailscope

CALLEE = """from tailscope.kernels import kernel
from tailscope.trial.constants import OFFSET


@kernel
def scaled(x):
    return 2 * x + OFFSET
"""
CALLER = """from tailscope.kernels import kernel
from tailscope.trial import callee


@kernel
def answer(x):
    return callee.scaled(x)
"""


@pytest.fixture
def package(tmp_path):
    """An install with the real cache, and kernels small enough to compile at once."""
    package = tmp_path / "site" / "tailscope"
    (package / "trial").mkdir(parents=True)
    shutil.copy(Path(tailscope.__file__).with_name("kernels.py"), package)
    (package / "__init__.py").touch()
    for name, text in {"constants": "OFFSET = 0\n", "callee": CALLEE, "caller": CALLER}.items():
        (package / "trial" / f"{name}.py").write_text(text)
    return package


def answer_and_cache_hits(package):
    home = str(package.parents[1] / "home")
    settings = {
        "PYTHONPATH": str(package.parent),
        "NUMBA_CACHE_DIR": "",
        "HOME": home,
        "XDG_CACHE_HOME": home,
    }
    code = "from tailscope.trial.caller import answer; print(answer(5), len(answer.stats.cache_hits))"
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", code], env=os.environ | settings, text=True
    )
    return tuple(map(int, printed.split()))


def test_a_changed_callee_or_constant_gives_the_new_result_under_a_warm_cache(package):
    unkeyed = package / "trial" / "__pycache__" / "caller.answer-5.py311.nbi"
    unkeyed.parent.mkdir()
    unkeyed.touch()
    assert answer_and_cache_hits(package) == (10, 0)
    assert answer_and_cache_hits(package) == (10, 1)
    (package / "trial" / "callee.py").write_text(CALLEE.replace("2 * x", "3 * x"))
    assert answer_and_cache_hits(package) == (15, 0)
    (package / "trial" / "constants.py").write_text("OFFSET = 1\n")
    assert answer_and_cache_hits(package) == (16, 0)
    assert len(list(package.glob("__pycache__/kernels/trial.caller-*"))) == 1
    assert not unkeyed.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not take its folders from the environment")
def test_an_install_that_cannot_be_written_to_needs_no_set_up(package):
    (package / "__pycache__").touch()  # a file in the folder's place stops even root
    home = package.parents[1] / "home"
    assert answer_and_cache_hits(package) == (10, 0)
    assert list(home.rglob("caller.answer*.nbi"))
    shutil.rmtree(home)
    home.touch()
    assert answer_and_cache_hits(package) == (10, 0)


def test_every_kernel_goes_through_the_keyed_cache():
    sources = Path(tailscope.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text(encoding="utf-8")] == ["kernels.py"]
