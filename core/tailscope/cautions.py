"""Warnings that a program can tell apart. docs/warnings.md lists the codes."""

from __future__ import annotations

from collections.abc import Iterable


class Caution(str):
    """A warning: a sentence to show, with a `code` to act on.

    The wording may change in any release. The code does not.

    Attributes
    ----------
    code : str
        The kind of doubt, such as "poor_fit" or "clustered".

    Examples
    --------
    >>> fit = ts.fit_gpd(ts.load_example("danish").losses, 25)
    >>> "few_exceedances" in [warning.code for warning in fit.warnings]
    True
    """

    code: str

    def __new__(cls, code: str, text: str) -> Caution:
        caution = super().__new__(cls, text)
        caution.code = code
        return caution

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.code, str(self))


def without(warnings: Iterable[Caution], *codes: str) -> tuple[Caution, ...]:
    return tuple(warning for warning in warnings if warning.code not in codes)


def only(warnings: Iterable[Caution], *codes: str) -> tuple[Caution, ...]:
    return tuple(warning for warning in warnings if warning.code in codes)


def one_of_each(warnings: Iterable[Caution]) -> tuple[Caution, ...]:
    """The first warning of each code."""
    first: dict[str, Caution] = {}
    for warning in warnings:
        first.setdefault(warning.code, warning)
    return tuple(first.values())


def reworded(warning: Caution, text: str) -> Caution:
    """The same doubt in other words, as when they must say which model or layer it concerns."""
    return Caution(warning.code, text)
