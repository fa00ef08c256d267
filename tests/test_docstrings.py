import doctest
import inspect

import pytest

import qnnc


@pytest.mark.parametrize("name", qnnc.__all__)
def test_each_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, report = getattr(qnnc, name), []
    assert ">>>" in thing.__doc__
    if inspect.isfunction(thing) and inspect.signature(thing).return_annotation is not None:
        assert "return" in thing.__doc__.lower()
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(thing, name, globs={}):
        runner.run(example, out=report.append)
    assert not report, "".join(report)
