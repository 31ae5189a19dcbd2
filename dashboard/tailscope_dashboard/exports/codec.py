"""Results to and from JSON, with their arrays, tables and files as further members of a zip.

Only the fields listed in a `Record` are written or read, each as its annotation says.
The file names no class and runs no code.
"""

import io
import math
from collections.abc import Callable
from functools import cache
from typing import Any, get_origin, get_type_hints
from zipfile import ZipFile

import cattrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailscope.cautions import Caution
from tailscope.portfolio.holdings import Holdings
from tailscope_dashboard.model.sections import all_topics
from tailscope_dashboard.model.source import SecondFile, Source
from tailscope_dashboard.model.topic import Record

_OF_THE_SOURCE = [
    Record(Source, 1, "name content options example true_values second_files holdings"),
    Record(Holdings, 1, "positions measure"),
    Record(SecondFile, 1, "name content"),
]


@cache
def records() -> dict[type, Record]:
    of_topics = [record for topic in all_topics() for record in topic.records]
    return {record.kind: record for record in (*_OF_THE_SOURCE, *of_topics)}


def writer(archive: ZipFile) -> Callable[[Any], Any]:
    """A function from a value to its JSON form, which adds the bulky parts to `archive`."""

    def member(content: bytes, extension: str) -> str:
        name = f"parts/{len(archive.namelist())}.{extension}"
        archive.writestr(name, content)
        return name

    def array(values: np.ndarray) -> str:
        buffer = io.BytesIO()
        np.save(buffer, values, allow_pickle=False)
        return member(buffer.getvalue(), "npy")

    def table(frame: pd.DataFrame) -> dict[str, Any]:
        # Parquet wants unique text for headings, so the real ones go in the JSON.
        stored = frame.set_axis([str(i) for i in range(frame.shape[1])], axis=1).to_parquet()
        return {
            "file": member(stored, "parquet"),
            "columns": frame.columns.tolist(),
            "levels": list(frame.columns.names),
        }

    def as_record(value: Any) -> dict[str, Any]:
        record = records()[type(value)]
        types = get_type_hints(type(value))
        fields = {
            name: converter.unstructure(getattr(value, name), types[name]) for name in record.fields.split()
        }
        return {"record_version": record.version, **fields}

    converter = cattrs.Converter()
    converter.register_unstructure_hook_func(_is_recorded, as_record)
    converter.register_unstructure_hook(Caution, lambda caution: {"code": caution.code, "text": str(caution)})
    converter.register_unstructure_hook(bytes, lambda content: member(content, "bin"))
    converter.register_unstructure_hook_func(_is_array, array)
    converter.register_unstructure_hook(pd.DataFrame, table)
    converter.register_unstructure_hook(pd.Series, lambda series: table(series.to_frame(series.name)))
    return lambda value: _strict_json(converter.unstructure(value))


def reader(archive: ZipFile) -> Callable[[Any, Any], Any]:
    """A function from a JSON form and its type back to the value."""

    def table(form: dict[str, Any], _: type) -> pd.DataFrame:
        frame = pd.read_parquet(io.BytesIO(archive.read(form["file"])))
        labels, levels = form["columns"], form["levels"]
        if len(levels) > 1:
            return frame.set_axis(pd.MultiIndex.from_tuples(list(map(tuple, labels)), names=levels), axis=1)
        return frame.set_axis(pd.Index(labels, name=levels[0]), axis=1)

    def from_record(form: dict[str, Any], kind: type) -> Any:
        record = records()[kind]
        types = get_type_hints(kind)
        if form.get("record_version", 1) > record.version:
            raise ValueError(f"a newer form of {kind.__name__}")
        return kind(
            **{
                name: converter.structure(form[name], types[name])
                for name in record.fields.split()
                if name in form
            }
        )

    converter = cattrs.Converter()
    converter.register_structure_hook_func(_is_recorded, from_record)
    converter.register_structure_hook(Caution, _caution)
    converter.register_structure_hook(bytes, lambda name, _: archive.read(name))
    converter.register_structure_hook_func(
        _is_array, lambda name, _: np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
    )
    converter.register_structure_hook(pd.DataFrame, table)
    converter.register_structure_hook(pd.Series, lambda form, kind: table(form, kind).iloc[:, 0])
    return converter.structure


def _caution(form: dict[str, str] | str, _: type) -> Caution:
    """Format 1 kept the words alone."""
    return Caution("saved_run", form) if isinstance(form, str) else Caution(form["code"], form["text"])


def _is_recorded(kind: Any) -> bool:
    return isinstance(kind, type) and kind in records()


def _is_array(kind: Any) -> bool:
    return (get_origin(kind) or kind) in (np.ndarray, NDArray)


def _strict_json(value: Any) -> Any:
    """JSON has no infinity or NaN, so those become the text that `float` reads back."""
    if isinstance(value, dict):
        return {key: _strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
