"""Where an analysis's data come from, and how they are read."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope.data.parsing.table import TABLE_OPTIONS, read_table
from tailscope.data.series import LossSeries, Outline
from tailscope_dashboard.analysis.guesses import guessed_options


@dataclass(frozen=True, eq=False)
class SecondFile:
    name: str
    content: bytes = field(repr=False)


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    content: bytes = field(repr=False)
    options: dict[str, Any] = field(default_factory=dict)  # keywords for ts.read_series, as JSON values
    example: str | None = None
    true_values: dict[str, float] = field(default_factory=dict)  # of simulated data
    second_files: dict[str, SecondFile] = field(default_factory=dict)  # by keyword: covariates, group_map

    def read(self) -> LossSeries:
        files: dict[str, Any] = {role: file.content for role, file in self.second_files.items()}
        return ts.read_series(self.content, **self.options, **files)

    def outline(self) -> Outline:
        """What there is to choose from in a file that cannot be read yet."""
        try:
            return read_table(
                self.content, **{k: v for k, v in self.options.items() if k in TABLE_OPTIONS}
            ).outline()
        except ts.InputError:
            return Outline()

    def with_options(self, **changes: Any) -> Source:
        """A change to None goes back to the guess."""
        options = {name: value for name, value in (self.options | changes).items() if value is not None}
        return replace(self, options=options)

    def with_second_file(self, role: str, file: SecondFile | None) -> Source:
        files = {name: each for name, each in (self.second_files | {role: file}).items() if each}
        source = replace(self, second_files=files)
        return source.with_options(covariate_options=None) if role == "covariates" else source

    def pinned(self, series: LossSeries) -> Source:
        """With the main guesses written down, in case another release guesses otherwise."""
        guesses = guessed_options(series)
        return self.with_options(
            **{name: value for name, value in guesses.items() if name not in self.options}
        )

    def files(self) -> dict[str, bytes]:
        """The files that `script` reads, by name."""
        return dict(self._named_files().values())

    def script(self) -> list[str]:
        """Lines that set `series`."""
        names = {role: name for role, (name, _) in self._named_files().items()}
        opening = f"ts.load_example({self.example!r}" if self.example else f"ts.read_series({names.pop('')!r}"
        keywords: dict[str, Any] = self.options | names
        if self.example:
            own = example_source(self.example)
            keywords = (
                dict.fromkeys(set(own.options) | set(own.second_files) - set(self.second_files)) | keywords
            )
        arguments = "".join(f", {name}={value!r}" for name, value in sorted(keywords.items()))
        return [f"series = {opening}{arguments})"]

    def _named_files(self) -> dict[str, tuple[str, bytes]]:
        named = {} if self.example else {"": (_file_name(self.name), self.content)}
        own = EXAMPLES[self.example].covariates() if self.example else None
        for role, file in self.second_files.items():
            if file.content != own:
                named[role] = f"{role}_{_file_name(file.name)}", file.content
        return named


def _file_name(name: str) -> str:
    """Safe on any system, and never one that Python would import in place of a library."""
    safe = re.sub(r"[^\w.() -]+", "_", name).strip(". -")[-100:] or "data"
    return safe if re.search(r"\.(csv|tsv|txt|dat|rdb|xls[xmb]?|ods|parquet)$", safe, re.I) else f"{safe}.txt"


def example_source(name: str) -> Source:
    example = EXAMPLES[name]
    rates = example.covariates()
    files = {"covariates": SecondFile("AAA bond yields", rates)} if rates else {}
    return Source(example.title, example.content(), dict(example.options), name, second_files=files)
