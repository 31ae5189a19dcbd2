"""Each visitor's saved analyses, in a folder that only their secret token names."""

import hashlib
import os
import re
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

from tailscope_dashboard.runtime.uploads import SAVED_EXTENSION

KEPT_DAYS = 30
MOST_FOR_A_VISITOR = 10
MOST_BYTES = 2_000_000_000
_PARTIAL = ".partial"
_PARTIAL_SECONDS = 600  # an older one was left by a crash
_LONGEST_TITLE = 120  # once quoted, which keeps a path within Windows' limit


@dataclass(frozen=True)
class Entry:
    lineage: str
    title: str
    saved_at: float
    size: int
    path: Path


@dataclass(frozen=True)
class Shelf:
    root: Path

    def entries(self, token: str) -> list[Entry]:
        """The latest first."""
        return _entries(self._folder(token), "*")

    def put(self, token: str, lineage: str, title: str, content: bytes) -> None:
        """The earlier copy stays whole until the new one is on the disk."""
        folder = self._folder(token)
        self.root.parent.mkdir(parents=True, exist_ok=True)
        for private in (self.root, folder):
            private.mkdir(mode=0o700, exist_ok=True)
        earlier = [entry.path for entry in self.entries(token) if entry.lineage == lineage]
        target = earlier[0] if earlier else folder / f"{lineage}-{_as_file_name(title)}{SAVED_EXTENSION}"
        handle, partial = tempfile.mkstemp(_PARTIAL, dir=folder)  # readable by its owner alone
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            Path(partial).replace(target)
        finally:
            Path(partial).unlink(missing_ok=True)
        for entry in self.entries(token)[MOST_FOR_A_VISITOR:]:
            entry.path.unlink(missing_ok=True)
        self.tidy()

    def forget(self, token: str, lineage: str) -> None:
        for entry in self.entries(token):
            if entry.lineage == lineage:
                entry.path.unlink(missing_ok=True)

    def tidy(self) -> None:
        """Drop what is too old, then the oldest of the rest until it fits."""
        now = time.time()
        total = 0
        with suppress(OSError):
            for entry in _entries(self.root, "*/*"):
                total += entry.size
                if total > MOST_BYTES or now - entry.saved_at > KEPT_DAYS * 86_400:
                    entry.path.unlink(missing_ok=True)
            for partial in self.root.glob(f"*/*{_PARTIAL}"):
                if now - partial.stat().st_mtime > _PARTIAL_SECONDS:
                    partial.unlink()
            for folder in self.root.iterdir():
                if folder.is_dir() and not any(folder.iterdir()):
                    folder.rmdir()

    def _folder(self, token: str) -> Path:
        """A digest, so that neither a listing of the disk gives a token away, nor a token names a path."""
        return self.root / hashlib.sha256(token.encode()).hexdigest()[:32]


def _entries(folder: Path, pattern: str) -> list[Entry]:
    entries = []
    with suppress(OSError):
        for path in folder.glob(pattern + SAVED_EXTENSION):
            with suppress(FileNotFoundError):
                lineage, _, title = path.stem.partition("-")
                status = path.stat()
                entries.append(Entry(lineage, unquote(title), status.st_mtime, status.st_size, path))
    return sorted(entries, key=lambda entry: -entry.saved_at)


def _as_file_name(title: str) -> str:
    return re.sub(r"%.?$", "", quote(title, safe=" ", errors="replace")[:_LONGEST_TITLE])
