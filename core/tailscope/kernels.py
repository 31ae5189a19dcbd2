"""Compiles numerical kernels, and caches them under a key that covers every source they can draw on.

Numba's own key covers only the file that defines a kernel, so a caller would keep an outdated callee or
constant after an upgrade.
"""

import hashlib
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from tailscope\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_SETTING_CACHE = threading.Lock()


class _QuickCache(FunctionCache):
    """Loads a kernel without first setting up Numba's compiler, which takes a second in each process.

    Only Numba's hashing needs that set-up at run time, so no kernel may use a dict, a set or `hash`.
    """

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target_context)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call, free of the interpreter lock, with NumPy's rules for division by zero."""
    return _compiled(function, fastmath=False)


def vectorised_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums and products may be reordered, which lets its loops vectorise."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: Callable[..., Any], fastmath: set[str] | bool) -> Any:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    folder = _cache_folder(Path(function.__code__.co_filename))
    if folder is not None and not numba.config.DISABLE_JIT:
        with _SETTING_CACHE:  # Numba reads this setting once for each kernel; other packages keep theirs
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                compiled._cache = _QuickCache(function)
            finally:
                numba.config.CACHE_DIR = usual
    return compiled


@cache
def _cache_folder(source: Path) -> Path | None:
    """The folder for this file's kernels as their sources now stand, with the outdated ones cleared away."""
    root = _cache_root()
    if root is None:
        return None
    contents = b"\0".join(path.read_bytes() for path in sorted(_with_imports(source)))
    name = f"{source.parent.name}.{source.stem}"
    folder = root / f"{name}-{_short_digest(contents)}"
    for outdated in set(root.glob(f"{name}-*")) - {folder}:
        shutil.rmtree(outdated, ignore_errors=True)
    return folder


def _with_imports(source: Path) -> set[Path]:
    """The file, and every file of this package that it imports, directly or not."""
    reached = set()
    waiting = [source]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting += _imported_by(path)
    return reached


@cache
def _imported_by(source: Path) -> list[Path]:
    candidates = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        place = _PACKAGE.joinpath(*module.split("."))
        candidates += [
            place.with_suffix(".py"),
            *(place / f"{name}.py" for name in re.findall(r"\w+", names)),
        ]
    return [path for path in candidates if path.is_file()]


@cache
def _cache_root() -> Path | None:
    """The first place that can be written to. Without one, each process compiles for itself."""
    for unkeyed in _PACKAGE.glob("*/__pycache__/*.nb[ic]"):  # where release 0.1.0 kept its cache
        with suppress(OSError):
            unkeyed.unlink()
    this_install = f"kernels-{_short_digest(os.fsencode(_PACKAGE))}"
    places = [_PACKAGE / "__pycache__" / "kernels", user_cache_path("tailscope", False) / this_install]
    if numba.config.CACHE_DIR:
        places.insert(0, Path(numba.config.CACHE_DIR) / this_install)
    for place in places:
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return place
    return None


def _short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
