"""Each public function, class and method has an example, and the example runs.

A study checks its arguments as it always does. Where it would start to solve, it returns stored results instead.
"""

import doctest
import inspect
import shutil
from pathlib import Path

import pytest
from helpers import ROOT
from matplotlib import pyplot

import particlecell as pc
from particlecell import runtime
from particlecell.output.store import derivatives, fitted, spectrum
from particlecell.output.store import folder as files
from particlecell.studies.arguments import Job
from particlecell.studies.sweeps import folder as sweep_files
from particlecell.studies.sweeps import table

STORED = ROOT / "tests" / "stored"
PUBLIC = {name: getattr(pc, name) for name in pc.__all__}
PUBLIC |= {
    f"{name}.{member}": getattr(owner, member)
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for member, value in vars(owner).items()
    if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, classmethod))
}


class ReadyToSolve(BaseException):
    pass


def stop(*arguments):
    raise ReadyToSolve


def answered(study, stored):
    def checked(*arguments, **options):
        with pytest.raises(ReadyToSolve):
            study(*arguments, **options)
        return stored()

    return checked


def stored_fit():
    folder = STORED / "format-1-fit"
    members = {name: value for name, value in fitted.read(folder).items() if name in fitted.Fit.__dataclass_fields__}
    return fitted.Fit(**members, case=pc.Case.load(folder / fitted.CASE), series=fitted.read_series(folder))


@pytest.fixture
def result(tmp_path, monkeypatch):
    """It also makes the files that the examples name, and stops the studies before they solve."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    shutil.copytree(STORED / "format-1", "results/paper")
    shutil.copy(STORED / "format-1" / "timeseries.csv", "discharge.csv")
    Path("cell.toml").write_text("[geometry]\nporosity = 0.3\n")
    run = files.read(STORED / "format-1")
    monkeypatch.setattr(runtime, "require_firedrake", lambda: None)
    monkeypatch.setattr(Job, "working", stop)
    monkeypatch.setattr(sweep_files, "check_free", stop)
    stored = {
        "simulate": lambda: run,
        "sensitivity": lambda: derivatives.read(STORED / "format-1-sensitivity", run),
        "reduced_functional": lambda: None,
        "optimize": lambda: None,
        "impedance": lambda: dict.fromkeys(spectrum.COLUMNS),
        "fit": stored_fit,
        "sweep": lambda: table.gather(STORED / "format-1-sweep"),
    }
    for name, answer in stored.items():
        monkeypatch.setattr(pc, name, answered(PUBLIC[name], answer))
    pyplot.switch_backend("agg")
    yield run
    pyplot.close("all")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * ("pybamm" in name)) for name in PUBLIC])
def test_its_example_runs(name, result):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"pc": pc, "result": result}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted
    assert not outcome.failed
