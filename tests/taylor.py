"""Taylor tests through coupled steps. As a script it prints one, so that it can run under mpiexec."""

import sys

from helpers import SMALL, cell_of

from particlecell import runtime
from particlecell.case.reading import read_setting

runtime.load_firedrake()

import pyadjoint  # noqa: E402

from particlecell.solvers.cycling import Cycler  # noqa: E402

KEY = "physics.swelling_scale"


def taped_mean_voltage(case, key=KEY):
    """Mean voltage as a function of a key's value, and a maker of such values."""
    with pyadjoint.set_working_tape(pyadjoint.Tape()):
        pyadjoint.continue_annotation()
        try:
            cell = cell_of(case)
            control = pyadjoint.Control(cell.parameters[key])
            cycler = Cycler(cell)
            assert len(list(cycler)) == 5
            return pyadjoint.ReducedFunctional(cycler.mean_voltage, control), cell.parameters.real
        finally:
            pyadjoint.pause_annotation()


def gradient(functional):
    return float(functional.derivative().dat.data_ro[0])


if __name__ == "__main__":
    functional, real = taped_mean_voltage(SMALL.with_values(dict(map(read_setting, sys.argv[1:]))))
    value = gradient(functional)
    if real(0).comm.rank == 0:
        print(repr(value))
