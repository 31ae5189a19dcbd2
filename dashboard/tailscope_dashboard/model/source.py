"""Where an analysis's data come from, and how they are read."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tailscope.data.parsing.table import TABLE_OPTIONS, read_table
from tailscope.data.second_file import with_covariates
from tailscope.data.series import LossSeries, Outline
from tailscope.portfolio.book import Book, build_book
from tailscope.portfolio.holdings import Holdings
from tailscope.portfolio.losses import AS_RETURNS, book_series
from tailscope.portfolio.price_file import PRICE_OPTIONS, PriceTable, read_prices

_EXAMPLE_HOLDINGS = {"portfolio": Holdings({"S&P 500": 0.5, "NASDAQ": 0.3, "Oil": 0.2})}
# Not kept on the source: undo holds one for each change of weights, and a book is as large as its prices.
_LAST_BOOKS: WeakKeyDictionary[PriceTable, tuple[Holdings, Book]] = WeakKeyDictionary()
_DATA_EXTENSIONS = r"\.(csv|tsv|txt|dat|rdb|dly|json|xls[xmb]?|ods|parquet|zip|gz)$"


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
    holdings: Holdings | None = None  # makes the series that of a portfolio of the file's assets

    def read(self) -> LossSeries:
        files: dict[str, Any] = {role: file.content for role, file in self.second_files.items()}
        if self.book is None:
            return ts.read_series(self.content, **self.options, **files)
        series = book_series(self.book, self.prices)
        if "covariates" not in files:
            return series
        return with_covariates(series, files["covariates"], self.options.get("covariate_options", {}))

    @cached_property
    def prices(self) -> PriceTable:
        """The file as the prices of several assets."""
        return read_prices(self.content, **self._with_period_as_dates()._options_among(PRICE_OPTIONS))

    @property
    def book(self) -> Book | None:
        return None if self.holdings is None else self.book_of(self.holdings)

    def book_of(self, holdings: Holdings) -> Book:
        known, book = _LAST_BOOKS.get(self.prices, (None, None))
        if book is None or known != holdings:
            book = build_book(self.prices, holdings.positions, holdings.measure)
            _LAST_BOOKS[self.prices] = holdings, book
        return book

    @property
    def book_value(self) -> float | None:
        """A portfolio's value in money, if its holdings tell it."""
        return self.book.value if self.book else None

    def with_holdings(self, holdings: Holdings | None) -> Source:
        source = replace(self._with_period_as_dates(), holdings=holdings)
        if "prices" in vars(self):  # a change of weights need not read the file again
            vars(source)["prices"] = self.prices
        return source

    def _with_period_as_dates(self) -> Source:
        """For prices, a period only says which rows to keep."""
        first, last = self.options.get("period") or (None, None)
        start, end = self.options.get("start", first), self.options.get("end", last)
        return self.with_options(start=start, end=end, period=None)

    def _options_among(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name in names}

    def outline(self) -> Outline:
        """What there is to choose from in a file that cannot be read yet."""
        try:
            return read_table(self.content, **self._options_among(TABLE_OPTIONS)).outline()
        except ts.InputError:
            return Outline()

    def with_options(self, **changes: Any) -> Source:
        """A change to None goes back to the guess. Choosing one group of the file ends a portfolio."""
        options = {name: value for name, value in (self.options | changes).items() if value is not None}
        holdings = self.holdings if changes.get("group") is None else None
        return replace(self, options=options, holdings=holdings)

    def with_second_file(self, role: str, file: SecondFile | None) -> Source:
        files = {name: each for name, each in (self.second_files | {role: file}).items() if each}
        source = replace(self, second_files=files)
        return source.with_options(covariate_options=None) if role == "covariates" else source

    def pinned(self, series: LossSeries) -> Source:
        """With the main guesses written down, in case another release guesses otherwise."""
        if self.holdings:
            guesses = self.prices.roles | {"sheet": series.outline.sheet}
        else:
            guesses = guessed_options(series)
        return self.with_options(
            **{name: value for name, value in guesses.items() if name not in self.options}
        )

    def files(self) -> dict[str, bytes]:
        """The files that `script` reads, by name."""
        return dict(self._named_files().values())

    def script(self) -> list[str]:
        """Lines that set `series`, and for a portfolio also `prices`, `holdings` and `reading`."""
        names = {role: name for role, (name, _) in self._named_files().items()}
        if self.book:
            return self._portfolio_script(self.book, names)
        opening = f"ts.load_example({self.example!r}" if self.example else f"ts.read_series({names.pop('')!r}"
        keywords: dict[str, Any] = self.options | names
        if self.example:
            own = example_source(self.example)
            unset = set(own.options) | (set(own.second_files) - set(self.second_files))
            keywords = dict.fromkeys(unset) | keywords
        return [f"series = {opening}{_arguments(keywords)})"]

    def _portfolio_script(self, book: Book, names: dict[str, str]) -> list[str]:
        reading = self._options_among(PRICE_OPTIONS)
        if "column" not in self.prices.roles:  # a wide file, which has no one column of prices
            reading.pop("column", None)
        keywords = dict(AS_RETURNS)
        if "covariates" in names:
            keywords |= {"covariates": names["covariates"], **self._options_among(("covariate_options",))}
        return [
            f"prices = {names['']!r}",
            f"reading = {reading!r}",
            f"holdings = {book.sizes.to_dict()!r}",
            "returns = -ts.portfolio_losses(prices, holdings, **reading)",
            f"series = ts.read_series(returns{_arguments(keywords)})",
        ]

    def _named_files(self) -> dict[str, tuple[str, bytes]]:
        """`load_example` brings an example's own files, but it does not make a portfolio of them."""
        example = EXAMPLES[self.example] if self.example and not self.holdings else None
        named = {} if example else {"": (_file_name(self.name), self.content)}
        own = example.covariates() if example else None
        for role, file in self.second_files.items():
            if file.content != own:
                named[role] = f"{role}_{_file_name(file.name)}", file.content
        return named


def _arguments(keywords: dict[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in sorted(keywords.items()))


def _file_name(name: str) -> str:
    """Safe on any system, and never one that Python would import in place of a library."""
    safe = re.sub(r"[^\w.() -]+", "_", name).strip(". -")[-100:] or "data"
    return safe if re.search(_DATA_EXTENSIONS, safe, re.IGNORECASE) else f"{safe}.txt"


def example_source(name: str) -> Source:
    example = EXAMPLES[name]
    rates = example.covariates()
    return Source(
        example.title,
        example.content(),
        dict(example.options),
        name,
        second_files={"covariates": SecondFile("AAA bond yields", rates)} if rates else {},
        holdings=_EXAMPLE_HOLDINGS.get(name),
    )


def guessed_options(series: LossSeries) -> dict[str, Any]:
    """The period and the rate follow from these and the dates, so the options also suit newer data."""
    return {
        "column": series.column,
        "date_column": False if series.date_column is None else series.date_column,
        "kind": series.kind,
        "tail": series.tail,
        "sheet": series.outline.sheet,
        # To call rows a sample forbids the use of their order, which only to guess it does not.
        "record": None if series.record == "sample" else series.record,
    }
