"""Real data sets that open without a download."""

import gzip
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tailscope.checks import check_choice
from tailscope.data.reader import read_series
from tailscope.data.series import LossSeries

_ARCH_LICENCE = "Read from the arch package (NCSA licence), which states none for the data."


@dataclass(frozen=True)
class Example:
    title: str
    summary: str
    file: str  # in example_files, or "arch:" and the name of one of arch's data sets
    options: dict[str, Any]  # keywords for read_series
    unit: str
    observation: str  # what one row is
    credit: str
    licence: str
    observations_per_year: float | None = None  # for a file with no dates

    def content(self) -> bytes:
        if not self.file.startswith("arch:"):
            return (Path(__file__).with_name("example_files") / self.file).read_bytes()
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


EXAMPLES = {
    "danish": Example(
        title="Danish fire losses",
        summary="2,167 large fire claims, 1980 to 1990.",
        file="danish_fire.csv",
        options={"column": "loss", "kind": "values", "tail": "upper"},
        unit="million DKK",
        observation="claim",
        credit="Mette Rytgaard, Copenhagen Re; analysed by McNeil (1997). From the R package fExtremes.",
        licence="GPL (>= 2), as stated by the package.",
    ),
    "workers_comp": Example(
        title="Workers' compensation claims",
        summary="Medical costs of 7,150 claims, by state and injury.",
        file="workers_comp_claims.csv",
        options={"column": "medical_cost", "kind": "values", "tail": "upper"},
        unit="USD",
        observation="claim",
        credit="Meyer, Viscusi and Durbin (1995), American Economic Review 85, 322-340. "
        "From the R package wooldridge, with codes replaced by words.",
        licence="GPL-3, as stated by the package.",
    ),
    "rainfall": Example(
        title="Rainfall in south-west England",
        summary="48 years of daily rainfall at one site.",
        file="rain_sw_england.csv",
        options={"column": "rain_mm", "kind": "values", "tail": "upper"},
        unit="mm",
        observation="day",
        credit="Coles (2001), An Introduction to Statistical Modeling of Extreme Values. "
        "From the R package texmex.",
        licence="GPL (>= 2), as stated by the package.",
        observations_per_year=365.0,
    ),
    "river": Example(
        title="River Fulda flow",
        summary="Daily flow with rain and temperature, 1979 to 1988.",
        file="fulda_river_daily.csv",
        options={"column": "flow", "kind": "values", "tail": "upper"},
        unit="m³/s",
        observation="day",
        credit="Example data of SPOTPY, copyright 2015 Tobias Houska.",
        licence="MIT for the package, which states none for the data.",
    ),
    "forest_fires": Example(
        title="Forest fires in Portugal",
        summary="Area burned by 517 fires, with the weather.",
        file="forest_fires.csv",
        options={"column": "area", "kind": "values", "tail": "upper"},
        unit="ha",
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
        unit="",
        observation="day",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
    "nasdaq": Example(
        title="NASDAQ Composite",
        summary="Daily closes, 1999 to 2018.",
        file="arch:nasdaq",
        options={"column": "Adj Close", "kind": "prices", "tail": "lower"},
        unit="",
        observation="day",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
    "oil": Example(
        title="Crude oil (WTI)",
        summary="Daily spot prices, 1986 to 2019.",
        file="arch:wti",
        options={"column": "DCOILWTICO", "kind": "prices", "tail": "lower"},
        unit="",
        observation="day",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
    "bond_yields": Example(
        title="US corporate bond yields",
        summary="Monthly relative rises in the BAA yield, 1919 to 2018.",
        file="arch:default",
        options={"column": "BAA", "kind": "prices", "tail": "upper"},
        unit="",
        observation="month",
        credit="Example data of the arch package.",
        licence=_ARCH_LICENCE,
    ),
}


def load_example(name: str, **options: Any) -> LossSeries:
    """Open an example by name. Keywords go to `read_series` and override the example's own."""
    check_choice(name, "example", EXAMPLES)
    example = EXAMPLES[name]
    return read_series(
        example.content(), **{**example.options, "covariates": example.covariates(), **options}
    )
