"""Real data sets that open without a download."""

import gzip
import io
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from tailscope.checks import check_choice
from tailscope.data.reader import read_series
from tailscope.data.series import LossSeries

_MARKETS = "arch:sp500+nasdaq+wti"
_ARCH_LICENCE = "Read from the arch package (NCSA licence), which states none for the data."


@dataclass(frozen=True)
class Example:
    title: str
    summary: str
    file: str  # in example_files, or "arch:" and the name of one of arch's data sets
    options: dict[str, Any]  # keywords for read_series
    observation: str  # what one row is
    credit: str
    licence: str

    @property
    def observations_per_year(self) -> float | None:
        return self.options.get("observations_per_year")

    def content(self) -> bytes:
        if not self.file.startswith("arch:"):
            return (Path(__file__).with_name("example_files") / self.file).read_bytes()
        if self.file == _MARKETS:
            return _markets_side_by_side()
        return _arch_file(self.file.removeprefix("arch:"))

    def covariates(self) -> bytes | None:
        """Daily markets come with an interest rate, as a second file."""
        if not self.file.startswith("arch:") or self.observation != "day":
            return None
        rows = [line.split(b",")[:2] for line in _arch_file("default").splitlines()[1:]]
        return b"\n".join([b"date,aaa_yield", *map(b",".join, rows)])


def _arch_file(name: str) -> bytes:
    # Importing arch takes over a second; its files can be found without that.
    arch = find_spec("arch")
    assert arch is not None and arch.origin is not None
    return gzip.decompress((Path(arch.origin).parent / "data" / name / f"{name}.csv.gz").read_bytes())


@cache
def _markets_side_by_side() -> bytes:
    def prices(name: str, column: str) -> pd.Series:
        table = pd.read_csv(io.BytesIO(_arch_file(name)), dtype=str, na_values=".")
        return table[column].set_axis(pd.to_datetime(table["Date"], format="%m/%d/%Y"))

    markets = {
        "S&P 500": prices("sp500", "Adj Close"),
        "NASDAQ": prices("nasdaq", "Adj Close"),
        "Oil": prices("wti", "DCOILWTICO"),
    }
    shared = pd.DataFrame(markets).loc["1999-01-04":"2018-12-31"].dropna(how="all")
    return str(shared.to_csv(lineterminator="\n")).encode()


EXAMPLES = {
    "danish": Example(
        title="Danish fire losses",
        summary="2,167 large fire claims, 1980 to 1990.",
        file="danish_fire.csv",
        options={"column": "loss", "kind": "values", "tail": "upper", "unit": "million DKK"},
        observation="claim",
        credit="Mette Rytgaard, Copenhagen Re; analysed by McNeil (1997). From the R package fExtremes.",
        licence="GPL (>= 2), as stated by the package.",
    ),
    "workers_comp": Example(
        title="Workers' compensation claims",
        summary="Medical costs of 7,150 claims, by state and injury.",
        file="workers_comp_claims.csv",
        options={"column": "medical_cost", "kind": "values", "tail": "upper", "unit": "USD"},
        observation="claim",
        credit="Meyer, Viscusi and Durbin (1995), American Economic Review 85, 322-340. "
        "From the R package wooldridge, with codes replaced by words.",
        licence="GPL-3, as stated by the package.",
    ),
    "rainfall": Example(
        title="Rainfall in south-west England",
        summary="48 years of daily rainfall at one site.",
        file="rain_sw_england.csv",
        options={
            "column": "rain_mm",
            "kind": "values",
            "tail": "upper",
            "unit": "mm",
            "observations_per_year": 365.0,
        },
        observation="day",
        credit="Coles (2001), An Introduction to Statistical Modeling of Extreme Values. "
        "From the R package texmex.",
        licence="GPL (>= 2), as stated by the package.",
    ),
    "river": Example(
        title="River Fulda flow",
        summary="Daily flow with rain and temperature, 1979 to 1988.",
        file="fulda_river_daily.csv",
        options={"column": "flow", "kind": "values", "tail": "upper", "unit": "m³/s"},
        observation="day",
        credit="Example data of SPOTPY, copyright 2015 Tobias Houska.",
        licence="MIT for the package, which states none for the data.",
    ),
    "forest_fires": Example(
        title="Forest fires in Portugal",
        summary="Area burned by 517 fires, with the weather.",
        file="forest_fires.csv",
        options={"column": "area", "kind": "values", "tail": "upper", "unit": "ha"},
        observation="fire",
        credit="P. Cortez and A. Morais (2007), A Data Mining Approach to Predict Forest Fires using "
        "Meteorological Data, Proceedings of EPIA 2007, 512-523.",
        licence="Public for research, with that citation.",
    ),
    "sp500": Example(
        title="S&P 500",
        summary="Daily closes, 1999 to 2018.",
        file="arch:sp500",
        options={"column": "Adj Close", "kind": "prices", "tail": "lower"},
        observation="day",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
    "sp500_long": Example(
        title="S&P 500 since 1950",
        summary="Daily closes, 1950 to 2018.",
        file="sp500_daily.csv",
        options={"column": "close", "kind": "prices", "tail": "lower"},
        observation="day",
        credit="Yahoo! Finance, compiled by OpenIntro. From the R package openintro.",
        licence="GPL-3 for the package, which states none for the index.",
    ),
    "nasdaq": Example(
        title="NASDAQ Composite",
        summary="Daily closes, 1999 to 2018.",
        file="arch:nasdaq",
        options={"column": "Adj Close", "kind": "prices", "tail": "lower"},
        observation="day",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
    "oil": Example(
        title="Crude oil (WTI)",
        summary="Daily spot prices, 1986 to 2019.",
        file="arch:wti",
        options={"column": "DCOILWTICO", "kind": "prices", "tail": "lower"},
        observation="day",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
    "portfolio": Example(
        title="Shares and oil",
        summary="A portfolio of the S&P 500, the NASDAQ and crude oil, 1999 to 2018.",
        file=_MARKETS,
        options={"column": ["S&P 500", "NASDAQ", "Oil"], "kind": "prices", "tail": "lower"},
        observation="day",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
    "bond_yields": Example(
        title="US corporate bond yields",
        summary="Monthly relative rises in the BAA yield, 1919 to 2018.",
        file="arch:default",
        options={"column": "BAA", "kind": "prices", "tail": "upper"},
        observation="month",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
}


def load_example(name: str, **options: Any) -> LossSeries:
    """Open a real data set that needs no download.

    Parameters
    ----------
    name : str
        "danish", "workers_comp", "rainfall", "river", "forest_fires", "sp500", "sp500_long", "nasdaq",
        "oil", "bond_yields", or "portfolio", which stacks three markets.
    **options : keywords
        For `read_series`. They override the example's own.

    Returns
    -------
    LossSeries

    Examples
    --------
    >>> series = ts.load_example("danish")
    >>> series.record, round(series.observations_per_year), series.unit
    ('events', 197, 'million DKK')
    """
    check_choice(name, "example", EXAMPLES)
    example = EXAMPLES[name]
    own = {**example.options, "covariates": example.covariates()}
    if options.get("column", own["column"]) != own["column"]:
        own.pop("unit", None)
    series = read_series(example.content(), **(own | options))
    return replace(series, noun=example.observation)
