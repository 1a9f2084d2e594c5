"""The examples in the docstrings run and print what they show, and no public operator or function lacks one."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pylops
import pytest

import pylops_sc as sc

PACKAGE = Path(sc.__file__).parent
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (sc, sc.qc, sc.synthetics)
    for name in module.__all__
}
FUNCTIONS = [name for name, thing in PUBLIC.items() if callable(thing) and not inspect.isclass(thing)]
OPERATORS = [
    name for name, thing in PUBLIC.items() if inspect.isclass(thing) and issubclass(thing, pylops.LinearOperator)
]


def docstrings_with_examples():
    """Each docstring of the package that holds examples, public or not, by its full name."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>>" in path.read_text("utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            module = import_module(".".join(parts).removesuffix(".__init__"))
            yield from ((test.name, test) for test in doctest.DocTestFinder().find(module) if test.examples)


DOCTESTS = dict(docstrings_with_examples())


def section(thing, title):
    """The text under a numpydoc heading of an object's own docstring, not of one that it inherits."""
    parts = re.split(r"^(\w[\w ]*)\n-{4,}$", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "").strip()


@pytest.mark.parametrize("name", DOCTESTS)
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test, report = DOCTESTS[name], []
    test.globs = {"np": np, "pylops": pylops, "sc": sc}  # not the module's own names, which a reader does not have
    try:
        result = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    finally:
        plt.close("all")
    if result.failed:
        pytest.fail("".join(report), pytrace=False)


@pytest.mark.parametrize("name", OPERATORS + FUNCTIONS)
def test_a_public_operator_or_function_has_a_running_example(name):
    thing = PUBLIC[name]
    examples = doctest.DocTestParser().get_examples(section(thing, "Examples"))
    running = "".join(example.source for example in examples if not example.options.get(doctest.SKIP))
    assert re.search(rf"\b{thing.__name__}\b", running), f"Give {name} an Examples section that uses it."
    assert f"{thing.__module__}.{thing.__qualname__}" in DOCTESTS, f"The example of {name} is not collected."


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_says_what_it_returns(name):
    assert section(PUBLIC[name], "Returns"), f"Give {name} a Returns section; if it returns None, say what it writes."
