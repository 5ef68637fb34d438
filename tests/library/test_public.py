"""The public surface is documented, and its examples run."""

import doctest
import inspect

import pytest

import gente
from gente import plots

ESTIMATORS = gente.GenTE, gente.AdaptiveGenTE, gente.DoseGenTE, gente.ComplierGenTE
FUNCTIONS = [gente.load, gente.fit_many, *(getattr(plots, name) for name in plots.__all__)]
METHODS = {
    method
    for estimator in (*ESTIMATORS, gente.Policy)
    for name, method in inspect.getmembers(estimator, inspect.isfunction)
    if method.__module__.startswith("gente") and not name.startswith(("_", "set_"))
}


def test_every_parameter_and_result_is_described():
    for one in (*ESTIMATORS, *FUNCTIONS, *METHODS):
        text, signature = inspect.getdoc(one), inspect.signature(one)
        listed = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
        headings = [line.partition(" : ")[0] for line in listed.splitlines() if line[0] != " "]
        described = {name for heading in headings for name in heading.split(", ")}
        assert described == signature.parameters.keys() - {"self"}, one
        assert "Returns\n-------" in text or signature.return_annotation is None, one


@pytest.mark.parametrize(
    "one", [*ESTIMATORS, gente.fit_many, gente.Policy], ids=lambda one: one.__name__
)
def test_the_examples_give_what_they_say(one):
    example = doctest.DocTestParser().get_doctest(one.__doc__, {}, one.__name__, None, None)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed
