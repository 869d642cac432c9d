"""Every public name is documented, with an example that runs, and refuses a wrong argument."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass

import pytest

import poleshim

FUNCTIONS = [name for name in poleshim.__all__ if name[0].islower()]


def public(name):
    return getattr(poleshim, name)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_each_parameter_and_its_result(name):
    text, signature = inspect.getdoc(public(name)), inspect.signature(public(name))
    assert [p for p in signature.parameters if not re.search(rf"^    {p}: \S", text, re.M)] == []
    assert ("\nReturns:\n" in text) == (signature.return_annotation is not None)
    assert "\nExample:\n    >>> " in text


@pytest.mark.parametrize("name", sorted({*poleshim.__all__} - {*FUNCTIONS}))
def test_a_class_documents_each_field(name):
    kind = public(name)
    if inspect.isclass(kind) and is_dataclass(kind):
        text = "\n".join(inspect.cleandoc(base.__doc__ or "") for base in kind.__mro__)
        own = [entry.name for entry in fields(kind) if not entry.name.startswith("_")]
        assert [entry for entry in own if not re.search(rf"^    {entry}: \S", text, re.M)] == []
    assert len(inspect.getdoc(kind)) > 20


@pytest.mark.parametrize("name", poleshim.__all__)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    runner, said = doctest.DocTestRunner(optionflags=flags), []
    for example in doctest.DocTestFinder().find(public(name), name, globs={}):
        runner.run(example, out=said.append)
    assert not runner.failures, "".join(said)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_argument_of_the_wrong_kind_is_an_input_error(name):
    parameters = inspect.signature(public(name)).parameters.values()
    required = [p.name for p in parameters if p.default is p.empty] or [next(iter(parameters)).name]
    with pytest.raises(poleshim.InputError):
        public(name)(**dict.fromkeys(required, object()))
