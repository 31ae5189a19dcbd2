"""An upgrade must never run an old kernel, and no fault of the cache may stop one."""

import errno
import importlib
import inspect
import shutil
import sys
from pathlib import Path

import numba
import platformdirs
import pytest
from numba.core import caching, compiler, dispatcher, runtime, serialize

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


COMPILED, LOADED = 0, 1  # the count of cache hits


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "home")
    return tmp_path / "home"


@pytest.fixture
def package(tmp_path, home, monkeypatch):
    """An install with the real cache, and kernels small enough to compile at once."""
    package = tmp_path / "site" / "tailscope"
    (package / "trial").mkdir(parents=True)
    shutil.copy(Path(tailscope.__file__).with_name("kernels.py"), package)
    (package / "__init__.py").touch()
    for name, text in {"constants": "OFFSET = 0\n", "callee": CALLEE, "caller": CALLER}.items():
        (package / "trial" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    real = forget_the_package()
    yield package
    forget_the_package()
    sys.modules.update(real)


def forget_the_package():
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] == "tailscope"}


def fresh_kernel():
    """As a new process would import it."""
    forget_the_package()
    return importlib.import_module("tailscope.trial.caller").answer


def run(argument=5):
    answer = fresh_kernel()
    return answer(argument), len(answer.stats.cache_hits)


def cache_files(package):
    return sorted(path for path in (package / "__pycache__").rglob("*") if path.is_file())


def change_the_callee(package):
    (package / "trial" / "callee.py").write_text(CALLEE.replace("2 * x", "3 * x"))


def test_a_changed_callee_or_constant_gives_the_new_result_under_a_warm_cache(package):
    assert [run(), run()] == [(10, COMPILED), (10, LOADED)]
    files = cache_files(package)
    change_the_callee(package)
    assert run() == (15, COMPILED)
    (package / "trial" / "constants.py").write_text("OFFSET = 1\n")
    assert [run(), run()] == [(16, COMPILED), (16, LOADED)]
    assert cache_files(package) == files


def test_a_process_that_outlives_an_upgrade_does_not_pass_its_old_kernel_on(package):
    old = fresh_kernel()
    change_the_callee(package)
    assert old(5) == 10
    assert run() == (15, COMPILED)


def test_each_signature_has_its_own_code(package):
    assert [run(5), run(0.25), run(5), run(0.25)] == [
        (10, COMPILED),
        (0.5, COMPILED),
        (10, LOADED),
        (0.5, LOADED),
    ]


def test_closures_do_not_share_their_code(package):
    from tailscope.kernels import kernel

    def times(factor):
        return kernel(lambda x: factor * x)

    assert [times(2)(5), times(3)(5)] == [10, 15]


def test_the_caches_of_earlier_releases_are_cleared_away(package):
    old = [
        package / "trial" / "__pycache__" / "caller.answer-5.py311.nbi",
        package / "__pycache__" / "kernels" / "trial.caller-0123456789ab" / "caller.answer-5.py311.nbi",
    ]
    for path in old:
        path.parent.mkdir(parents=True)
        path.touch()
    run()
    assert not any(path.exists() for path in old)


def test_paths_are_no_longer_than_those_of_pythons_own_cache(package):
    run()
    longest = max(len(str(path.relative_to(package))) for path in cache_files(package))
    assert longest <= len("tails/__pycache__/gpd.cpython-313.pyc")


@pytest.mark.parametrize(("module", "version"), [(sys, "version"), (numba, "__version__")])
def test_two_versions_share_a_checkout(package, module, version):
    def run_other():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(module, version, getattr(module, version) + "1")
            return run()

    assert [run(), run_other(), run(), run_other()] == [(10, COMPILED)] * 2 + [(10, LOADED)] * 2


def test_an_install_that_cannot_be_written_to_needs_no_set_up(package, home):
    (package / "__pycache__").touch()  # a file in the folder's place stops even root
    assert [run(), run()] == [(10, COMPILED), (10, LOADED)]
    shutil.rmtree(home)
    home.touch()
    assert [run(), run()] == [(10, COMPILED)] * 2


def test_a_chosen_folder_is_the_only_one_used(package, tmp_path, monkeypatch):
    run()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert [run(), run()] == [(10, COMPILED), (10, LOADED)]


def test_a_path_that_is_too_long_stops_nothing(package, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / ("long" * 100)))
    assert [run(), run()] == [(10, COMPILED)] * 2


def test_a_full_disk_stops_nothing(package):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_half)
        assert run() == (10, COMPILED)
    assert [run(), run()] == [(10, COMPILED), (10, LOADED)]


def test_a_read_only_cache_is_still_read_and_an_unreadable_one_stops_nothing(package, monkeypatch):
    read = Path.read_bytes

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    run()
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert [run(), run(0.25)] == [(10, LOADED), (0.5, COMPILED)]
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) if path.suffix == ".py" else refuse())
    assert run() == (10, COMPILED)
    monkeypatch.setattr(Path, "read_bytes", refuse)
    assert run() == (10, COMPILED)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: old[:600] + b"\xff" * 50 + old[650:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_written_again(package, damage):
    run()
    for path in cache_files(package):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(10, COMPILED), (10, LOADED)]


def test_the_folder_may_be_removed_meanwhile(package):
    run()
    answer = fresh_kernel()
    shutil.rmtree(package / "__pycache__")
    assert answer(5) == 10
    assert run() == (10, LOADED)


def rename(monkeypatch, owner, name):
    """As a release of Numba might: where it is defined, and where Numba's dispatcher uses it."""
    if name in vars(owner):
        monkeypatch.setattr(owner, f"{name}_2", vars(owner)[name], raising=False)
        monkeypatch.delattr(owner, name)
    if inspect.isclass(owner):
        for method in filter(inspect.isfunction, vars(dispatcher.Dispatcher).values()):
            names = tuple(f"{name}_2" if used == name else used for used in method.__code__.co_names)
            monkeypatch.setattr(method, "__code__", method.__code__.replace(co_names=names))


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (caching, "NullCache"),
        (caching, "FunctionCache"),
        (caching.Cache, "_load_overload"),
        (caching.NullCache, "load_overload"),
        (caching.NullCache, "save_overload"),
        (dispatcher.Dispatcher, "_cache"),
        (compiler.CompileResult, "_reduce"),
        (compiler.CompileResult, "_rebuild"),
        (runtime, "rtsys"),
        (serialize, "dumps"),
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_a_renamed_internal_of_numba_neither_stops_a_kernel_nor_serves_an_old_one(
    package, monkeypatch, owner, name
):
    run()
    rename(monkeypatch, owner, name)
    assert fresh_kernel()(5) == 10
    change_the_callee(package)
    assert [fresh_kernel()(5), fresh_kernel()(5)] == [15, 15]


def test_every_kernel_goes_through_the_keyed_cache():
    sources = Path(tailscope.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text(encoding="utf-8")] == ["kernels.py"]
