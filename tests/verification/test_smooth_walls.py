"""The surface stress of a sphere that is given as voxels, against the closed form."""

import numpy as np
from helpers import TIME, last_fields, measured, simulate
from stacks import scan_of

from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import Region
from particlecell.output.measure.stress import tangential

HOOP = "X-averaged positive particle surface tangential stress [Pa]"
VOXEL, RADIUS, CENTRE = 1e-6, 8, 11  # the last two in voxels
SLOPE, DIFFUSIVITY, MODULUS, POISSON = 0.01, 1e-13, 10e9, 0.3


def quarter_sphere():
    """At [z, y, x], between two sides that mirror it. A thin stem of binder joins it to the collector."""
    z, y, x = np.indices((21, 10, 10)) + 0.5
    stem = (z < CENTRE) & (x**2 + y**2 < 4)
    return np.where(x**2 + y**2 + (z - CENTRE) ** 2 < RADIUS**2, 85, 170 * stem).astype(np.uint8)


def errors(folder, walls, coarsening):
    """Of the surface's mean stress, and the mean size of the error from facet to facet, as shares of the closed form.

    The reaction is slow, so it is even. The lag has settled after R^2 / D, which is 640 s.
    """
    positive = {"swelling": f"{SLOPE} * x", "diffusivity": DIFFUSIVITY, "youngs_modulus": MODULUS}
    positive |= {"poisson_ratio": POISSON, "open_circuit_potential": "4 - 0.01 * x", "entropic_coefficient": 0.0}
    values = {"geometry": {"walls": walls, "coarsening": coarsening, "separator_thickness": 6e-6}, "positive": positive}
    values |= {"negative.thickness": 8e-6, "binder.youngs_modulus": 1e5, "output.fields": 1}
    values |= {"protocol.steps": ["Discharge at 0.5C for 800 s"], "solver.time_step": 200.0}
    folder = folder / f"{walls}-{coarsening}"
    folder.mkdir()
    result = simulate(scan_of(folder, quarter_sphere(), {"geometry.length_unit": VOXEL}), values, folder / "run")
    volumes, x = result.elements["Active volume [m3]"], result.elements["Mean stoichiometry"]
    rows = [(result.elements[TIME] == t) & (result.elements["Layer"] == "positive") & (volumes > 0) for t in (0, 800)]
    before, after = (np.average(x[one], weights=volumes[one]) for one in rows)
    lag = (before - after) / 800 * (RADIUS * VOXEL) ** 2 / (15 * DIFFUSIVITY)
    exact = MODULUS * SLOPE * lag / (3 * (1 - POISSON))
    stresses, areas = on_wet_facets(last_fields(folder / "run"))
    mean, local = result[HOOP][-1] / exact - 1, np.average(np.abs(stresses / exact - 1), weights=areas)
    name = f"{walls}, coarsening {coarsening}, {result.summary['dofs']} unknowns"
    return abs(measured(f"{name}: error of the mean", mean)), measured("mean local error", local)


def on_wet_facets(snapshot):
    """The tangential stress and the area of each. Each region has nodes of its own, so places name them."""
    places = np.unique(snapshot.points.round(12), axis=0, return_inverse=True)[1].ravel()
    faces, regions = simplices.facets(snapshot.cells[:, :4]), np.tile(snapshot.regions, 4)
    names = simplices.names(np.sort(places[faces], axis=1))
    wet = faces[(regions == Region.POSITIVE) & np.isin(names, names[regions == Region.ELECTROLYTE])]
    return tangential(snapshot.points[wet], snapshot.fields["Cauchy stress [Pa]"][wet])


def test_a_sphere_of_voxels_has_the_closed_forms_surface_stress_and_nears_it_as_the_mesh_is_refined(tmp_path):
    coarse, fine = (errors(tmp_path, "smooth", coarsening) for coarsening in (2.5, 1.25))
    cubes = [errors(tmp_path, "cubes", coarsening) for coarsening in (2.5, 1.25)]
    assert fine[0] < coarse[0] < 0.1
    # From facet to facet the error does not fall, so it is only bounded.
    assert max(fine[1], coarse[1]) < 0.1 < min(local for _, local in cubes)
