"""The saved form of one class."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Record:
    """`fields` are saved under these names, and passed back to the class by keyword.

    A field that an older file lacks takes its default. Raise `version` when a field changes its meaning,
    and convert the older form in `migrations.py`.
    """

    kind: type
    version: int
    fields: tuple[str, ...]


def record(kind: type, version: int, fields: str) -> Record:
    return Record(kind, version, tuple(fields.split()))
