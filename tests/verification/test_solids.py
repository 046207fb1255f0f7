"""The solids against closed forms."""

import numpy as np
import pytest
from closed_forms import slab, stresses
from helpers import PLANAR, SMALL, UNIFORM, VOLTAGE, last_fields, measured, nodes_of, simulate
from scipy.optimize import brentq

from particlecell.geometry.cell_mesh import Region
from particlecell.materials import laws
from particlecell.materials.constants import FARADAY, GAS_CONSTANT

# The planar cell's solids: thickness, Young's modulus, Poisson's ratio.
SLABS = {
    Region.NEGATIVE_COLLECTOR: (16e-6, 117e9, 0.35),
    Region.NEGATIVE: (6e-6, 5.93e9, 0.3),
    Region.POSITIVE: (5e-6, 8.88e9, 0.3),
    Region.POSITIVE_COLLECTOR: (9e-6, 70e9, 0.34),
}
START = {Region.NEGATIVE: 0.915, Region.POSITIVE: 0.022}


def free_volume(region, x, scale, formulation="conservative"):
    now, initial = scale * laws.paper_swelling(x), scale * laws.paper_swelling(START[region])
    return (1 + now) / (1 + initial) if formulation == "conservative" else 1 + now - initial


@pytest.mark.parametrize("formulation", ["conservative", "published"])
def test_a_free_particle_has_the_right_volume_and_no_stress_in_its_plane(tmp_path, formulation):
    """Binder and collectors are a millionth as stiff as the particles, and lithium is uniform in each particle."""
    values = {f"{name}.youngs_modulus": 1e4 for name in ("binder", "negative_collector", "positive_collector")}
    values |= {"negative.diffusivity": 1e-7, "positive.diffusivity": 1e-7, "physics.thermal": False}
    values |= {"protocol.steps": ["Discharge at 2C for 10 minutes"], "physics.formulation": formulation}
    elements = simulate(SMALL, values, tmp_path).elements
    snapshot = last_fields(tmp_path)
    for region in START:
        modulus, poisson = SLABS[region][1:]

        def closed_form(x, region=region, modulus=modulus, poisson=poisson):
            """The change of area, and the stress out of the plane."""
            stretch = free_volume(region, x, 1.0, formulation) ** (1 / 3)
            strain = (1 / stretch**2 - 1) / 2 * (formulation == "conservative")
            return stretch**2 * (1 - 2 * poisson * strain), modulus * strain / (1 - 2 * poisson * strain) / stretch

        volumes, x = (
            elements[name][elements["Layer"] == region.section] for name in ("Active volume [m3]", "Mean stoichiometry")
        )
        growth = volumes[-2:] / volumes[:2] - 1
        assert measured("error of the volume's change", np.abs(growth / (closed_form(x[-2:])[0] - 1) - 1).max()) < 1e-4

        nodes = nodes_of(snapshot, region)
        expected = np.outer(closed_form(snapshot.fields["Stoichiometry"][nodes])[1], [0, 0, 1, 0, 0, 0])
        miss = np.abs(snapshot.fields["Cauchy stress [Pa]"][nodes] - expected).max()
        assert measured("error of the stress, over modulus times growth", miss / (modulus * abs(growth).max())) < 1e-4


@pytest.mark.parametrize("before_the_start", [False, True])
def test_a_neo_hookean_film_that_triples_on_a_rigid_base_has_the_closed_form_thickness(before_the_start):
    values = {"physics.elasticity": "neo-hookean", "negative.swelling": "2.8 * x", "positive.swelling": 0.0}
    values |= {"negative.reference_stoichiometry": 0.02, "protocol.steps": ["Rest for 2 minutes"]}
    if not before_the_start:
        values |= {"cell.initial_state_of_charge": 0.0, "protocol.steps": ["Charge at 1C for 50 minutes"]}
    result = simulate(UNIFORM, values)
    last = result.elements["Mean stoichiometry"][result.elements["Layer"] == "negative"][-1]
    free, (thickness, _, poisson) = ((1 + 2.8 * last) / (1 + 2.8 * 0.02)) ** (1 / 3), SLABS[Region.NEGATIVE]
    elastic = brentq(lambda e: e**2 - 1 + 2 * poisson / (1 - 2 * poisson) * np.log(e / free**2), 1, 3)
    assert free**3 > 2.9
    assert any("purely elastic" in sentence for sentence in result.summary["assumptions"])
    assert result["Negative electrode thickness [m]"][-1] == pytest.approx(thickness * free * elastic, rel=1e-4)


@pytest.mark.parametrize(
    "boundary",
    [{}, {"stack_pressure": 2e7}, {"top": "clamped"}, {"side_displacement": 2e-8, "stack_pressure": 1e6}],
    ids=str,
)
def test_constrained_slabs_have_the_closed_form_thickness_and_stress(tmp_path, boundary):
    values = {f"boundary.{name}": value for name, value in boundary.items()}
    result = simulate(UNIFORM, values | {"physics.swelling_scale": 2.0}, tmp_path)
    snapshot = last_fields(tmp_path)
    across = 1 + 2 * boundary.get("side_displacement", 0) / 2.5e-6
    volumes = dict.fromkeys(SLABS, 1.0)
    for region, x in zip(START, result.elements["Mean stoichiometry"][[-3, -1]], strict=True):
        volumes[region] = free_volume(region, x, 2.0)

    def stretch(region, pressure):
        return slab(volumes[region], *SLABS[region][1:], pressure, across)

    pressure = boundary.get("stack_pressure", 0.0)
    if "top" in boundary:
        pressure = brentq(lambda p: sum(SLABS[r][0] * (stretch(r, p) - 1) for r in SLABS), -5e8, 5e8)
        assert np.abs(result["Cell thickness change [m]"]).max() == 0
    for region in START:
        thickness = result[f"{region.section.capitalize()} electrode thickness [m]"][-1] / SLABS[region][0]
        assert measured("error of the stretch", abs(thickness - stretch(region, pressure))) < 1e-7
        side, through, out = stresses(across, stretch(region, pressure), volumes[region], *SLABS[region][1:])
        nodes = nodes_of(snapshot, region)
        miss = np.abs(snapshot.fields["Cauchy stress [Pa]"][nodes] - [side, through, out, 0, 0, 0]).max()
        assert measured("error of the stress", miss / abs(side)) < 1e-4
        von_mises = np.sqrt(((side - through) ** 2 + (through - out) ** 2 + (out - side) ** 2) / 2)
        assert snapshot.fields["von Mises stress [Pa]"][nodes] == pytest.approx(von_mises, rel=1e-4)
    # The liquid is a column of fixed volume, which carries the load and the positive half.
    assert result["Separator thickness [m]"] / 23e-6 * across == pytest.approx(1, abs=1e-8)
    in_liquid = snapshot.fields["Pressure [Pa]"][nodes_of(snapshot, Region.ELECTROLYTE)]
    expected = pytest.approx(pressure, rel=1e-5) if "top" in boundary else pytest.approx(pressure, abs=1e-6)
    assert in_liquid == expected
    assert result["Electrolyte pressure [Pa]"][-1] == expected


def test_equal_side_and_stack_pressures_squeeze_the_floating_half_evenly(tmp_path):
    values = {"boundary.sides": "free", "boundary.side_pressure": 5e7, "boundary.stack_pressure": 5e7}
    values |= {"positive_collector.youngs_modulus": 8.88e9, "positive_collector.poisson_ratio": 0.3}
    result = simulate(UNIFORM, values | {"protocol.steps": ["Rest for 1 minute"]}, tmp_path)
    stretch = brentq(lambda s: stresses(s, s, 1.0, 8.88e9, 0.3)[0] + 5e7, 0.9, 1.0, xtol=1e-14)
    assert result["Positive electrode thickness [m]"] / 5e-6 == pytest.approx(stretch, abs=1e-7)
    snapshot = last_fields(tmp_path)
    stress = snapshot.fields["Cauchy stress [Pa]"][nodes_of(snapshot, Region.POSITIVE, Region.POSITIVE_COLLECTOR)]
    assert np.abs(stress - [*stresses(stretch, stretch, 1.0, 8.88e9, 0.3), 0, 0, 0]).max() < 1e-5 * 5e7


def test_a_warmed_cell_expands_by_the_closed_form():
    values = {"boundary.heat_transfer": 1e3, "boundary.ambient_temperature": 338.0, "protocol.steps": ["Rest for 5 s"]}
    result = simulate(PLANAR, values)
    layers = zip(SLABS.values(), (17e-6, 6e-6, 6e-6, 23.6e-6), strict=True)
    expected = sum(size * (slab(1 + 40 * omega, *elastic) - 1) for (size, *elastic), omega in layers)
    assert result["Cell thickness change [m]"][-1] / expected == pytest.approx(1, abs=1e-3)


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
