import shutil

import pytest
from helpers import ROOT, python

pytestmark = pytest.mark.slow


def test_a_wheel_runs_the_job_outside_the_checkout(small_run, tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT / "particlecell", source / "particlecell")
    for name in ("pyproject.toml", "setup.cfg", "README.md"):
        shutil.copy(ROOT / name, source)
    done = python("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target", target, source)
    assert done.returncode == 0, done.stderr

    options = {"cwd": tmp_path, "PYTHONPATH": str(target)}
    assert python("-c", "import particlecell; print(particlecell.__file__)", **options).stdout.startswith(str(target))
    done = python(target / "bin" / "particlecell", "run", small_run[1] / "case.toml", **options)
    assert done.returncode == 0, done.stderr
    assert 'data-cell="' in (tmp_path / "results" / "case" / "report.html").read_text()
