import doctest
import inspect

import pytest

import mobirisk
from kit import fingerprints, towns
from mobirisk.api import Options

PUBLIC = [
    each
    for each in map(mobirisk.__getattribute__, set(mobirisk.__all__) - {"simulate_hawkes"})
    if inspect.isfunction(each)
]
PUBLIC = sorted(PUBLIC, key=lambda function: function.__name__)
PUBLIC += [
    mobirisk.simulate_hawkes,
    mobirisk.Results.table,
    mobirisk.Results.pieces,
    mobirisk.Results.export,
    mobirisk.Results.geo,
    mobirisk.Results.plot,
]


@pytest.fixture(scope="module")
def notebook(tmp_path_factory, study):
    folder = tmp_path_factory.mktemp("notebook")
    towns.write_scenario(folder / "town")
    towns.copy(study, folder / "out")
    for name in ("cases.csv", "counts.csv"):
        (folder / name).write_text(fingerprints.FILES[name])
    return folder


def case(function):
    marks = [pytest.mark.slow] if function in (mobirisk.advise, mobirisk.power) else []
    return pytest.param(function, id=function.__qualname__, marks=marks)


@pytest.mark.parametrize("function", [case(function) for function in PUBLIC])
def test_help_names_each_argument_and_its_example_runs(function, notebook, monkeypatch):
    arguments = set(inspect.signature(function).parameters) - {"self"}
    if "options" in arguments:
        arguments = arguments - {"options"} | Options.__optional_keys__
    assert arguments | {"Returns", "Raises"} <= set(inspect.getdoc(function).splitlines())
    monkeypatch.chdir(notebook)
    (example,) = doctest.DocTestFinder().find(function, globs={"mobirisk": mobirisk})
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)
