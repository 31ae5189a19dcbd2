"""What the two uses of a second file share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from tailscope.data.parsing.layout import unique_names
from tailscope.data.series import LossSeries
from tailscope.errors import AmbiguityError, InputError


@contextmanager
def blaming(file: str, options: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Name the file in its errors, and nest the answers to a question in its `options`."""
    try:
        yield
    except InputError as error:
        if isinstance(error, AmbiguityError) and options is not None:
            answers = {
                label: {"covariate_options": {**options, **each}} for label, each in error.answers.items()
            }
            raise AmbiguityError(f"{file}: {error.question}", answers) from None
        raise InputError(f"{file}: {error}") from None


def extended(series: LossSeries, more: pd.DataFrame, notes: list[str]) -> tuple[LossSeries, list[str]]:
    """The series with more covariates, and the names that they were given."""
    in_use = [
        "",
        *series.outline.columns,
        *(name for name in series.covariates if name not in series.outline.columns),
    ]
    names = unique_names([*in_use, *more])[-more.shape[1] :]
    added = {name: values.array for name, (_, values) in zip(names, more.items(), strict=True)}
    frame = pd.DataFrame(
        {name: values.array for name, values in series.covariates.items()} | added, series.losses.index
    )
    return replace(series, covariates=frame, notes=(*series.notes, *notes)), names
