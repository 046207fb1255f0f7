"""Solids that press on each other: against Hertz, and through a run."""

import math

import numpy as np
import pytest
from helpers import SMALL, TIME, VOLTAGE, drift, lithium, measured, particlecell, simulate
from mpi4py import MPI
from scipy.optimize import brentq
from taylor import Bench

from particlecell.case.case import sections_of
from particlecell.extension import PARTICLES
from particlecell.geometry.cell_mesh import CellMesh, Layout, Region
from particlecell.geometry.domain import Domain
from particlecell.interrupts import Paused
from particlecell.output.measure.recorder import Recorder
from particlecell.output.store import folder as files
from particlecell.physics import forms, solids
from particlecell.solvers.cell import moving, starting
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.tape.operations import Integral

RADIUS, GAP = 5e-6, 2e-3  # the gap is in radii
MODULUS, POISSON = 5.93e9, 0.3
STIFFNESS = MODULUS / (1 - POISSON**2)
# The positive particle meets both sides after about 12 minutes, and seals the pores behind it.
SEALING = SMALL.with_values(
    {"positive.swelling": "2 * x", "physics.elasticity": "neo-hookean", "physics.thermal": False, "output.fields": 1}
    | {"protocol.steps": ["Discharge at 1C for 16 minutes"]}
)


def beside_a_wall(dimension, size):
    """A ball or a disc of the negative, cut by the planes of symmetry, with elements of `size` where it is to touch."""
    from netgen import occ
    from netgen.meshing import MeshingParameters

    def slab(low, high):
        if dimension == 2:
            return occ.MoveTo(0, low).Rectangle(1 + GAP, high - low).Face()
        return occ.Box((0, 0, low), (1 + GAP, 1.3, high))

    levels, middle = [0.0, 0.5, 3.5, 4.0, 4.5], (0, 2, 0) if dimension == 2 else (0, 0, 2)
    # The ball's seam and poles lie on a plane of symmetry, away from the contact.
    ball = (
        occ.Circle((0, 2), 1).Face() if dimension == 2 else occ.Sphere(middle, 1).Rotate(occ.Axis(middle, occ.Z), 180)
    )
    parts = {Region.NEGATIVE_COLLECTOR: slab(*levels[:2]), Region.NEGATIVE: ball * slab(*levels[1:3])}
    parts |= {Region.ELECTROLYTE: slab(*levels[1:3]) - ball, Region.POSITIVE: slab(*levels[2:4])}
    parts[Region.POSITIVE_COLLECTOR] = slab(*levels[3:])
    if dimension == 3:  # the wall would squeeze a free ball out sideways, while the liquid that it seals holds a disc
        parts[Region.BINDER] = (stalk := occ.Box((0, 0, 0.5), (0.15, 0.15, 1.5))) - ball
        parts[Region.ELECTROLYTE] -= stalk
    for region, part in parts.items():
        (part.faces if dimension == 2 else part.solids).name = region.name
    options = MeshingParameters(maxh=0.6, grading=0.3 if dimension == 2 else 0.45)
    for across in np.arange(0, 6.0 if dimension == 3 else 1) * size:
        for along in np.arange(-5, 6) * size:
            options.RestrictH(1, *((2 + along, 0) if dimension == 2 else (across, 2 + along)), size)
    mesh = occ.OCCGeometry(occ.Glue(list(parts.values())), dim=dimension).GenerateMesh(options)
    elements = (mesh.Elements2D() if dimension == 2 else mesh.Elements3D()).NumPy()
    names = mesh.GetRegionNames(codim=0)
    regions = np.array([Region[names[index - 1]] for index in elements["index"]], dtype=np.int32)
    layout = Layout(tuple(RADIUS * np.array([0.5, 3.0])), tuple(RADIUS * np.array([3.5, 4.0])))
    cells = (elements["nodes"][:, : dimension + 1] - 1).astype(np.int32)
    return CellMesh(RADIUS * mesh.Coordinates(), cells, regions, layout, mirrored=True)


def force_on_the_wall(dimension, strain, size):
    """Of a particle whose radius would grow by this strain, from the integral of its stress."""
    in_plane = 1 + POISSON * (dimension == 2)  # in plane strain
    values = {"negative.swelling": f"{((1 + strain / in_plane) ** 3 - 1) / 0.915!r} * x", "positive.swelling": 0.0}
    values |= {"negative.reference_stoichiometry": 0.0, "physics.thermal": False, "geometry.dimension": dimension}
    values["binder.youngs_modulus"] = 1e8
    cell = DiscreteCell(sections_of(SMALL.with_values(values)), Domain(beside_a_wall(dimension, size), MPI.COMM_WORLD))
    starting.settle(cell)
    cell.restore(cell.history)
    stress = forms.over(cell.fields, PARTICLES, lambda at: solids.cauchy_stress(at, at.displacement)[0, 0])
    return -Integral(stress)() / RADIUS * (dimension - 1)  # in 3-D the mesh holds half of the contact


@pytest.mark.parametrize("approach", [2e-3, 5e-3])
def test_a_cylinder_carries_hertzs_force(approach):
    """The approach of a cylinder's axis to a flat is in Johnson's Contact Mechanics, section 5.6."""

    def miss(load):
        half_width = math.sqrt(4 * load * RADIUS / (math.pi * STIFFNESS))
        return load / (math.pi * STIFFNESS) * (2 * math.log(4 * RADIUS / half_width) - 1) - approach * RADIUS

    ratio = force_on_the_wall(2, GAP + approach, 0.008) / brentq(miss, 1e-3, 1e4)
    assert abs(measured("error of a cylinder's force", ratio - 1)) < 0.05


def test_a_sphere_carries_hertzs_force():
    approach = 1.6e-3
    ratio = force_on_the_wall(3, GAP + approach, 0.01) / (4 / 3 * STIFFNESS * RADIUS**2 * approach**1.5)
    assert abs(measured("error of a sphere's force", ratio - 1)) < 0.05


def test_a_run_in_which_nothing_touches_is_the_same_without_contact(small_run):
    assert np.array_equal(simulate(SMALL, {"physics.contact": False})[VOLTAGE], small_run[0][VOLTAGE])


@pytest.fixture(scope="module")
def sealed():
    return simulate(SEALING)


def test_a_particle_presses_on_the_sides_and_the_run_says_so(sealed):
    assert sealed[TIME][-1] == 960
    touching, warning = sealed.summary["warnings"]
    assert "keep a film of liquid" in touching
    assert "a positive particle presses on the cell's side" in warning and "sealed the pore" in warning
    assert measured("drift of the lithium", drift(lithium(sealed))) < 1e-8
    assert measured("drift of the salt", drift(sealed["Total lithium in electrolyte [mol]"])) < 1e-8


def test_it_parts_again_and_leaves_no_trace():
    """Lithium diffuses quickly here, so the rest brings the cell back to its first state."""
    steps = ["Discharge at 1C for 16 minutes", "Charge at 1C for 16 minutes", "Rest for 10 minutes"]
    values = {"cell.initial_state_of_charge": 0.99, "cell.upper_voltage": 4.4}
    result = simulate(SEALING, values | {"protocol.steps": steps, "positive.diffusivity": 1e-11})
    assert "presses on" in result.summary["warnings"][1]
    stress = result["Maximum von Mises stress [Pa]"]
    assert measured("stress that is left", stress[-1] / stress.max()) < 0.01
    assert drift(lithium(result)) < 1e-8


def test_paused_in_contact_it_goes_on_with_two_ranks_and_the_iterative_preset(sealed, tmp_path, monkeypatch):
    add = Recorder.add

    def pausing(recorder, moment):
        if "sealed" in recorder.warnings:
            raise KeyboardInterrupt
        add(recorder, moment)

    case = SEALING.with_values({"solver.linear": "iterative", "output.checkpoint_interval": 0.0})
    case.save(tmp_path / "cell.toml")
    monkeypatch.setattr(Recorder, "add", pausing)
    with pytest.raises((KeyboardInterrupt, Paused)):
        simulate(case, folder=tmp_path / "run")
    done = particlecell("run", tmp_path / "cell.toml", "-o", tmp_path / "run", "--resume", ranks=2)
    assert done.returncode == 0, done.stderr
    assert "Resuming" in done.stdout + done.stderr
    assert files.read(tmp_path / "run")[VOLTAGE] == pytest.approx(sealed[VOLTAGE], abs=1e-5, rel=0)


def test_derivatives_have_taylor_order_2_while_it_touches():
    """The stress is nearly linear in the swelling, so the cubic term moves the order by 0.1 either way.

    A central difference is the sharper check.
    """
    steps = ["Discharge at 1C for 12 minutes", "Discharge at 0.5C for 5 minutes"]
    case = SEALING.with_values({"protocol.steps": steps, "solver.time_step": 30.0})
    bench = Bench(case, ["physics.swelling_scale"])
    derivatives = bench.derivatives("peak_stress")
    assert measured("order", bench.order("peak_stress", derivatives, {"physics.swelling_scale": -0.002})) >= 1.9
    above, below = (bench.value("peak_stress", {"physics.swelling_scale": change}) for change in (5e-4, -5e-4))
    error = (above - below) / 1e-3 / derivatives[1]["physics.swelling_scale"] - 1
    assert abs(measured("error against a central difference", error)) < 1e-5
    assert moving.touches(bench.cell, bench.cell.field("displacement"))
    assert bench.derivatives("peak_stress", tangent=True)[1] == pytest.approx(derivatives[1], rel=1e-5)


@pytest.mark.lengthy
def test_so_they_do_where_it_touches_from_before_the_start():
    values = {"positive.reference_stoichiometry": 0.022, "cell.initial_state_of_charge": 0.77}
    case = SEALING.with_values(values | {"protocol.steps": ["Discharge at 0.2C for 3 minutes"]})
    bench = Bench(case, ["physics.swelling_scale"])
    derivatives = bench.derivatives("mean_voltage")
    assert measured("order", bench.order("mean_voltage", derivatives, {"physics.swelling_scale": 0.002})) >= 1.9
    assert moving.touches(bench.cell, bench.cell.field("displacement"))
