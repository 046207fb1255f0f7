import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import particlecell as pc
from particlecell.case.balancing import Balancing
from particlecell.case.case import sections_of
from particlecell.geometry import simplices
from particlecell.geometry.build import build_mesh
from particlecell.geometry.cell_mesh import ACTIVE, Region


def mesh_of(**geometry):
    return build_mesh(sections_of(pc.Case().with_values({"geometry": geometry})))


@pytest.mark.parametrize(("radius", "width", "area"), [(6, 13.68, 0.227), (8, 18.02, 0.179), (10, 22.35, 0.148)])
def test_the_chain_has_the_models_width_and_reacting_area(radius, width, area):
    mesh = mesh_of(particle_radius=radius * 1e-6)
    assert mesh.footprint * 1e6 == pytest.approx(width, abs=0.005)
    curved = simplices.measure(mesh.points[mesh.interface(ACTIVE, (Region.ELECTROLYTE,))]).sum() - 4e-6 * radius
    volume = sum(mesh.volumes[region] for region in ACTIVE) * mesh.footprint
    assert curved / volume * 1e-6 == pytest.approx(area, abs=0.0006)


@pytest.mark.parametrize("size", [4e-6, 1e-6])
def test_volumes_and_capacity_are_exact_on_any_mesh(size):
    mesh = mesh_of(mesh_size=size)
    particle = 2 * (7 * math.sqrt(8**2 - 7**2) + 8**2 * math.asin(7 / 8)) * 1e-12
    assert mesh.volumes[Region.NEGATIVE] * mesh.footprint == pytest.approx(4 * particle, rel=1e-12, abs=0)
    fibre = (0.6 * mesh.footprint - 0.5e-6) * 1e-6 + (math.pi / 8 + 2 * 0.2 * 1.2) * 1e-12
    assert mesh.volumes[Region.SEPARATOR] * mesh.footprint == pytest.approx(6 * fibre, rel=1e-12, abs=0)
    assert mesh.volumes[Region.BINDER] / 105e-6 == pytest.approx(0.025, abs=0.0005)
    balancing = Balancing.of(sections_of(pc.Case()), {region.section: mesh.volumes[region] for region in ACTIVE})
    assert balancing.nominal_capacity == pytest.approx(29.1, abs=0.05)


@settings(max_examples=25)
@given(st.floats(1.3, 20), st.floats(0.1, 0.7), st.floats(0.05, 3), st.floats(9, 40), st.floats(0.2, 2))
def test_every_accepted_chain_meshes_with_its_porosity(radius, porosity, binder, separator, coarseness):
    lengths = {"particle_radius": radius, "binder_thickness": binder, "separator_thickness": separator}
    lengths["mesh_size"] = coarseness * radius
    try:
        mesh = mesh_of(porosity=porosity, **{key: value * 1e-6 for key, value in lengths.items()})
    except pc.InputError:
        return
    electrodes = 7 * (2 * radius - binder) * 1e-6
    assert sum(mesh.volumes.values()) == pytest.approx(electrodes + (25 + separator) * 1e-6, rel=1e-9, abs=0)
    assert sum(mesh.volumes[r] for r in (*ACTIVE, Region.BINDER)) / electrodes == pytest.approx(1 - porosity)
    assert mesh.bodies().max() == 8


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_split_simplex_has_the_exact_share_above_the_plane(dimension):
    corners = np.vstack([np.zeros(dimension), np.eye(dimension)])[None]
    pieces, origin = simplices.split(corners, dimension - 1, 0.3)
    sizes, above = simplices.measure(pieces), pieces[..., -1].mean(axis=1) > 0.3
    assert (origin == 0).all()
    assert sizes.sum() * math.factorial(dimension) == pytest.approx(1)
    assert sizes[above].sum() / sizes.sum() == pytest.approx(0.7**dimension)
