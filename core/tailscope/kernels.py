"""Compiles numerical kernels, and keeps them on disk so that the next process need not.

Numba's own cache does not serve. Its key covers only the file that defines a kernel, so a caller would keep
an outdated callee or constant after an upgrade. Its paths pass Windows' limit, and a file that it cannot
write or read stops the calculation.

This one rests on Numba's internals, so it is only ever a short cut: whatever goes wrong in it, the kernel is
compiled as if there were no cache.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from platformdirs import user_cache_path

try:
    from numba.core.caching import NullCache
except ImportError:
    NullCache = object

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from tailscope\b([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_NAME_LENGTH = 16  # hexadecimal digits; the seal tells apart two kernels that share a name
_SEAL_LENGTH = hashlib.sha256().digest_size


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call, free of the interpreter lock, with NumPy's rules for division by zero."""
    return _compiled(function, fastmath=False)


def vectorised_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums and products may be reordered, which lets its loops vectorise."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: Callable[..., Any], fastmath: set[str] | bool) -> Any:
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    has_place_for_cache = type(getattr(compiled, "_cache", None)) is NullCache
    if has_place_for_cache and function.__closure__ is None:  # no source file shows a closure's values
        with suppress(OSError, AttributeError):
            compiled._cache = _DiskCache(function, vectorised=bool(fastmath))
    return compiled


class _DiskCache(NullCache):
    """One kernel's machine code, in a file for each signature.

    A file's name says what it is for, so Pythons, Numbas and processors that share a folder keep apart. The
    file starts with a seal: a digest of its content and of the sources. An outdated or damaged file fails the
    seal, and is written again. So processes need no lock, and nothing needs clearing away.

    Numba calls `load_overload` and `save_overload`. If it renames them, it finds those of its own
    `NullCache`, which do nothing.
    """

    def __init__(self, function: Callable[..., Any], vectorised: bool) -> None:
        code = function.__code__
        self._kernel = function.__module__, function.__qualname__, vectorised
        # Read on import, since the files may change while this process runs the old code.
        self._sources = _digest_of_sources(Path(code.co_filename)), code.co_firstlineno

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return self._load(*arguments, **options)
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._save(*arguments, **options)

    def _load(self, signature: Any, context: Any) -> Any:
        """Starts only Numba's run-time library, since setting up its compiler takes a second in each process.

        Only Numba's hashing needs that set-up at run time, so no kernel may use a dict, a set or `hash`.
        """
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        purpose = self._purpose(signature, context)
        for path in _paths_for(purpose):
            with suppress(OSError):
                stored = path.read_bytes()
                seal, content = stored[:_SEAL_LENGTH], stored[_SEAL_LENGTH:]
                if seal != self._seal(purpose, content):
                    continue
                saved_for, parts = pickle.loads(content)
                if saved_for == signature:  # two types can print alike
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *parts)
        return None

    def _save(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if result.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        _remove_caches_of_earlier_releases()
        purpose = self._purpose(signature, result.target_context)
        content = dumps((signature, result._reduce()))
        for path in _paths_for(purpose):
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._seal(purpose, content) + content)
                return

    def _purpose(self, signature: Any, context: Any) -> bytes:
        versions = sys.version, numba.__version__, np.__version__
        processor = context.codegen().magic_tuple()
        return repr((str(_PACKAGE), self._kernel, str(signature), versions, processor)).encode()

    def _seal(self, purpose: bytes, content: bytes) -> bytes:
        return hashlib.sha256(repr(self._sources).encode() + purpose + content).digest()


def _paths_for(purpose: bytes) -> Iterator[Path]:
    """The places to try in turn: the install and then the user's cache folder, unless one was chosen."""
    name = hashlib.sha256(purpose).hexdigest()[:_NAME_LENGTH]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "tailscope" / name
    else:
        yield _PACKAGE / "__pycache__" / "kernels" / name
        yield user_cache_path("tailscope", appauthor=False) / "kernels" / name


@cache
def _remove_caches_of_earlier_releases() -> None:
    with suppress(OSError):
        for folder in _PACKAGE.glob("__pycache__/kernels/*-*"):
            shutil.rmtree(folder)
        for file in _PACKAGE.glob("*/__pycache__/*.nb[ic]"):
            file.unlink()


@cache
def _digest_of_sources(source: Path) -> str:
    contents = b"\0".join(path.read_bytes() for path in sorted(_with_imports(source)))
    return hashlib.sha256(contents).hexdigest()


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
