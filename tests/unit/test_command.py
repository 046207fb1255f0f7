"""What the command does without solving."""

import os
import pty
import re
import subprocess
import sys

from helpers import ENVIRONMENT, particlecell, python

from particlecell.cli import main


def test_a_bad_case_exits_2_before_firedrake_loads(tmp_path):
    (tmp_path / "cell.toml").write_text("[geometry]\nporosty = 0.3\n")
    done = python("-X", "importtime", "-m", "particlecell", "run", "cell.toml", cwd=tmp_path)
    messages = [line for line in done.stderr.splitlines() if not line.startswith("import time:")]
    assert done.returncode == 2
    assert messages == [
        "particlecell: cell.toml: geometry.porosty = 0.3 is not a known key; did you mean geometry.porosity?"
    ]
    assert not any(name in done.stderr for name in ("| firedrake", "petsc4py", "matplotlib"))
    assert [path.name for path in tmp_path.iterdir()] == ["cell.toml"]


def test_bad_input_gives_one_message_under_mpi(tmp_path):
    done = particlecell("run", "missing.toml", ranks=2, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("missing.toml: cannot read") == 1


def test_a_file_in_the_folders_place_is_refused(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["run", "-o", str(tmp_path / "taken" / "run")]) == 2
    assert "is a file" in capsys.readouterr().err


def test_check_describes_and_draws_with_a_bar_on_a_terminal(tmp_path):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "particlecell", "check", "--set", "negative.thickness=1e-5"]
    done = subprocess.run(
        command, cwd=tmp_path, stderr=theirs, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT | {"TERM": "xterm"}
    )
    os.close(theirs)
    assert "━" in os.read(ours, 100_000).decode()
    os.close(ours)
    assert done.returncode == 0
    assert re.match(r"Estimate .* 5\d,000 unknowns and 0.6 GB", done.stdout)
    for part in (
        "18.02 µm wide",
        "porosity 0.270",
        "1C is 29.13 A/m²",
        "4.08384 V",
        "negative.thickness has no effect",
    ):
        assert part in done.stdout
    assert (tmp_path / "results" / "paper-mesh.png").read_bytes().startswith(b"\x89PNG")


def test_without_firedrake_the_command_says_how_to_get_it(tmp_path):
    hidden = "import sys; sys.modules['firedrake'] = None; from particlecell.cli import main; sys.exit(main())"
    done = python("-c", hidden, "run", cwd=tmp_path)
    assert done.returncode == 1
    assert "make install" in done.stderr
    assert "Traceback" not in done.stderr
    assert not any(tmp_path.iterdir())
    assert python("-c", hidden, "check", cwd=tmp_path).returncode == 0
