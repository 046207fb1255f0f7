"""Solids and flow against closed forms."""

import numpy as np
import pytest
from helpers import PLANAR, SMALL, TIME, VOLTAGE, last_fields, nodes_of, simulate
from scipy.optimize import brentq

from particlecell.geometry.cell_mesh import Region
from particlecell.materials import laws
from particlecell.materials.constants import FARADAY, GAS_CONSTANT

# Lithium is uniform in each slab, and nothing warms.
UNIFORM = PLANAR.with_values(
    {
        "negative.diffusivity": 1e-7,
        "positive.diffusivity": 1e-7,
        "physics.thermal": False,
        "protocol.steps": ["Discharge at 1C for 40 minutes"],
        "solver.time_step": 120.0,
        "output.fields": 1,
    }
)


def slab(free_volume, modulus, poisson, pressure=0.0):
    """The stretch and the side stress of a Saint Venant-Kirchhoff slab that can only thicken, under a pressure."""
    g = free_volume ** (1 / 3)
    shear = modulus / (2 * (1 + poisson))
    lame = modulus * poisson / ((1 + poisson) * (1 - 2 * poisson))

    def stresses(stretch):
        elastic = np.array([1, 1, stretch]) / g
        strain = (elastic**2 - 1) / 2
        return elastic**2 * (lame * strain.sum() + 2 * shear * strain) / elastic.prod()

    stretch = brentq(lambda stretch: stresses(stretch)[2] + pressure, 0.7, 1.5, xtol=1e-14)
    return stretch, stresses(stretch)[0]


@pytest.mark.parametrize("pressure", [0.0, 2e7])
def test_swelling_slabs_have_the_closed_form_thickness_and_stress(tmp_path, pressure):
    result = simulate(UNIFORM, {"physics.swelling_scale": 2.0, "boundary.stack_pressure": pressure}, tmp_path)
    snapshot = last_fields(tmp_path)
    for region, element, start, thickness, modulus in (
        (Region.NEGATIVE, -3, 0.915, 6e-6, 5.93e9),
        (Region.POSITIVE, -1, 0.022, 5e-6, 8.88e9),
    ):
        x = result.elements["Mean stoichiometry"][element]
        free_volume = (1 + 2 * laws.paper_swelling(x)) / (1 + 2 * laws.paper_swelling(start))
        stretch, side_stress = slab(free_volume, modulus, 0.3, pressure)
        measured = result[f"{region.section.capitalize()} electrode thickness [m]"][-1]
        assert measured / thickness == pytest.approx(stretch, abs=1e-7)
        stress = snapshot.fields["Cauchy stress [Pa]"][nodes_of(snapshot, region)]
        assert np.abs(stress - [side_stress, -pressure, side_stress, 0, 0, 0]).max() < 1e-4 * abs(side_stress)
        assert snapshot.fields["von Mises stress [Pa]"][nodes_of(snapshot, region)] == pytest.approx(
            abs(side_stress + pressure), rel=1e-4
        )
    # The liquid is a rigid column, which carries the stack pressure and the positive half.
    assert result["Separator thickness [m]"] / 23e-6 == pytest.approx(1, abs=1e-8)
    assert snapshot.fields["Pressure [Pa]"][nodes_of(snapshot, Region.ELECTROLYTE)] == pytest.approx(pressure, abs=1e-9)


def test_a_warmed_cell_expands_by_the_closed_form():
    values = {"boundary.heat_transfer": 1e3, "boundary.ambient_temperature": 338.0, "protocol.steps": ["Rest for 5 s"]}
    result = simulate(PLANAR, values)
    layers = (
        (16e-6, 17e-6, 117e9, 0.35),
        (6e-6, 6e-6, 5.93e9, 0.3),
        (5e-6, 6e-6, 8.88e9, 0.3),
        (9e-6, 23.6e-6, 70e9, 0.34),
    )
    expected = sum(size * (slab(1 + 40 * omega, modulus, poisson)[0] - 1) for size, omega, modulus, poisson in layers)
    assert result["Cell thickness change [m]"][-1] / expected == pytest.approx(1, abs=1e-3)


def test_the_liquid_moves_with_the_face_below_it(tmp_path):
    result = simulate(UNIFORM, folder=tmp_path)
    thickness = result["Negative electrode thickness [m]"]
    speed = (3 * thickness[-1] - 4 * thickness[-2] + thickness[-3]) / 240
    snapshot = last_fields(tmp_path)
    velocity = snapshot.fields["Velocity [m.s-1]"][nodes_of(snapshot, Region.ELECTROLYTE)]
    assert np.abs(velocity / speed - [0, 1, 0]).max() < 1e-4


def test_a_thicker_slab_is_a_longer_path_for_lithium():
    """In steady diffusion the surface leads the mean by flux * L * stretch^2 / (3 D), in reference terms."""
    values = {"positive.swelling": "0.3 * x", "negative.swelling": 0.0, "positive.diffusivity": 2e-12}
    values |= {"solver.time_step": 60.0, "geometry.mesh_size": 0.5e-6}
    swollen, rigid = (simulate(UNIFORM, values | {"physics.swelling_scale": scale}) for scale in (1.0, 0.0))
    x = rigid.elements["Mean stoichiometry"][-1]
    stretch = swollen["Positive electrode thickness [m]"][-1] / 5e-6
    current = rigid["Current [A]"][-1]
    lead = current / (FARADAY * 37500) * 5e-6 / (3 * 2e-12)

    def potential(surface):
        exchange = 8 * np.sqrt(surface * (1 - surface))
        return laws.nmc_potential(surface) - 2 * GAS_CONSTANT * 298 / FARADAY * np.arcsinh(current / (2 * exchange))

    expected = potential(x + lead * stretch**2) - potential(x + lead)
    assert swollen[VOLTAGE][-1] - rigid[VOLTAGE][-1] == pytest.approx(expected, rel=0.02)


def fibre_motion(folder):
    """The fibres' mean displacement through the cell, and the first fibre's spread in it."""
    snapshot = last_fields(folder)
    nodes = nodes_of(snapshot, Region.SEPARATOR)
    shift = snapshot.fields["Displacement [m]"][nodes, 1]
    height = snapshot.points[nodes, 1] - shift
    return shift.mean(), np.ptp(shift[np.abs(height - (31e-6 + 0.2 * 23e-6)) < 0.5e-6])


def test_the_true_viscosity_is_resolved_and_only_scales_the_pressure(small_run, tmp_path):
    result = simulate(SMALL, {"electrolyte.viscosity": 1e-1}, tmp_path)
    thin, thick = last_fields(small_run[1]).fields, last_fields(tmp_path).fields
    assert result[VOLTAGE] == pytest.approx(small_run[0][VOLTAGE], abs=1e-9)
    for name, factor in (("Displacement [m]", 1), ("Velocity [m.s-1]", 1), ("Pressure [Pa]", 100)):
        assert np.nanmax(np.abs(thick[name] - factor * thin[name])) < 1e-4 * np.nanmax(np.abs(thick[name]))


def test_fibres_drift_straight_at_the_true_viscosity_and_bend_at_a_billion_times_it(small_run, tmp_path):
    drift, bend = fibre_motion(small_run[1])
    assert drift < -2e-8
    assert bend < 0.02 * abs(drift)
    assert simulate(SMALL, {"electrolyte.viscosity": 1e6}, tmp_path)[TIME][-1] == 240
    assert fibre_motion(tmp_path)[1] > 5 * bend
