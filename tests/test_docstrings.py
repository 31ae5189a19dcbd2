"""`help()` is enough to use each public name."""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import tailscope as ts

CALLS = [name for name in ts.__all__ if inspect.isfunction(getattr(ts, name))]


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_every_parameter_its_result_and_an_example(name):
    call = getattr(ts, name)
    text = inspect.getdoc(call)
    headings = re.findall(r"^\*{0,2}(\w[\w, ]*) : ", text, re.MULTILINE)
    described = {parameter for heading in headings for parameter in heading.split(", ")}
    assert set(inspect.signature(call).parameters) - described == set()
    assert "Returns\n---" in text
    assert ">>> " in text


@pytest.mark.parametrize("name", CALLS)
def test_the_type_of_a_result_is_exported(name):
    result = inspect.get_annotations(getattr(ts, name), eval_str=True)["return"]
    if getattr(result, "__module__", "").startswith("tailscope"):
        assert getattr(ts, result.__name__) is result


@pytest.mark.parametrize("name", [name for name in ts.__all__ if ">>> " in getattr(ts, name).__doc__])
def test_an_example_prints_what_it_claims(name):
    names = {"ts": ts, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(ts, name)), names, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed == 0
