"""The demos that are not tutorials, on a cell of one pitch."""

import csv
from functools import partial

import boundaries
import numpy as np
import own_mesh
import packing
import pytest
import radii
import swelling
import three_dimensions
from helpers import SMALL, drift, lithium
from matplotlib.image import imread

import particlecell as pc

pytestmark = pytest.mark.slow

TINY = SMALL.with_values({"physics.formulation": "published", "solver.time_step": 600.0})


def run(study, folder, pictures):
    """Each of the table's rows, as an array over the runs."""
    columns = study.main(TINY, folder)
    assert {path.stem for path in folder.glob("*.png")} == {"lithium", "salt", "porosity", "voltage", *pictures}
    assert all(imread(path)[..., :3].std() > 0.05 for path in folder.glob("*.png"))
    with (folder / "table.csv").open(encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert header[1:] == list(columns)
    for stored in folder.glob("*=*"):
        assert pc.read_fields(stored, 1800).field_data["Time [s]"] == [1800]
    table = {name: np.array(values, dtype=float) for name, *values in rows}
    assert all(np.isfinite(values).all() for values in table.values())
    assert (table["Time to 3.0 V [s]"] > 3000).all()
    return table


def test_free_sides_change_the_pores_and_hardly_the_voltage(tmp_path):
    table = run(boundaries, tmp_path, {"temperature", "velocity", "pressure", "stress", "electrolyte-volume", "top"})
    fixed, free = table["Porosity change at SOC 0.3, negative"]
    assert fixed > free > 0
    assert np.ptp(table["Voltage at SOC 0.5 [V]"]) < 2e-3
    assert (table["Péclet number of ions"] < 1e-3).all()


def test_more_swelling_changes_the_layers_and_the_pores_more(tmp_path):
    table = run(swelling, tmp_path, {"specific-areas"})
    assert (np.diff(table["Negative electrode thickness change at SOC 0.3 [%]"]) < -1).all()
    assert (np.diff(table["Porosity change at SOC 0.3, positive"]) < 0).all()


def test_larger_particles_run_hotter_and_at_a_lower_voltage(tmp_path):
    table = run(radii, tmp_path, {"temperature"})
    assert (np.diff(table["Temperature rise [K]"]) > 1).all()
    assert (np.diff(table["Voltage at SOC 0.5 [V]"]) < 0).all()
    assert (np.diff(table["Initial specific area [1/µm]"]) < 0).all()


def test_the_column_is_drawn_where_the_paper_draws_it(tmp_path):
    ranges = three_dimensions.main(SMALL.with_values({"geometry.mesh_size": 4e-6, "solver.time_step": 600.0}), tmp_path)
    assert pc.read_fields(tmp_path, 108).field_data["Time [s]"] == [108]
    assert ranges["Salt [mol/m³]"][0] < 1000 < ranges["Salt [mol/m³]"][1]
    assert ranges["Stoichiometry, negative"][1] < 0.915
    assert ranges["Speed of the electrolyte [m/s]"][1] > 1e-11


@pytest.mark.parametrize(
    ("main", "coarse"),
    [
        (partial(own_mesh.main, size=2.0), {}),
        (packing.main, {"geometry.mesh_size": 2.5e-6, "positive.thickness": 10e-6, "negative.thickness": 10e-6}),
    ],
    ids=["mesh", "packing"],
)
def test_each_source_of_a_geometry_has_a_demo_that_needs_no_file(tmp_path, main, coarse):
    result = main(tmp_path, coarse | {"protocol.steps": ["Discharge at 1C for 10 minutes"], "solver.time_step": 300.0})
    assert 3.7 < result["Voltage [V]"][-1] < result["Voltage [V]"][0]
    assert drift(lithium(result)) < 1e-11
    assert result["Maximum von Mises stress [Pa]"][-1] > 1e6
    assert (tmp_path / "run" / "report.html").exists()
