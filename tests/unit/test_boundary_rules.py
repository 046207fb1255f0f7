"""Which mechanical boundaries go together."""

import pytest
from helpers import boundary

import particlecell as pc
from particlecell.cli import main


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        (boundary(top="clamped", stack_pressure=1e5), "stack_pressure.*cannot load a clamped top"),
        (boundary(side_pressure=1e5), "side_pressure.*cannot load fixed sides"),
        (boundary(sides="free", side_displacement=1e-7), "side_displacement.*free sides have none"),
        (boundary(sides="free", stack_pressure=1e5), "stack_pressure.*no equilibrium.*squeeze the liquid out"),
        (boundary(sides="free", side_pressure=1e5), "side_pressure.*no equilibrium.*blow that half off"),
        (boundary(side_displacement=-1.1e-6), "side_displacement.*into the particles"),
        (boundary(side_displacement=1e-4), "side_displacement.*in metres"),
        (boundary(side_displacement=0.1), "side_displacement.*1e-07"),
        ({"solver.coupling": "monolithic", "solver.linear": "iterative"}, "solver.linear.*LU"),
    ],
)
def test_a_set_with_no_solution_is_refused_with_the_reason(values, reason):
    with pytest.raises(pc.InputError, match=reason):
        pc.Case().with_values(values)


def test_the_command_refuses_it_before_it_writes(tmp_path, capsys):
    settings = ["--set", "boundary.sides=free", "--set", "boundary.stack_pressure=1e5"]
    assert main(["run", *settings, "-o", str(tmp_path / "run")]) == 2
    assert "no equilibrium" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
