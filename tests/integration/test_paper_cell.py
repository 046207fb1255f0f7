"""The paper's cell with everything on."""

import json
import re

import numpy as np
import pytest
from helpers import TIME, VOLTAGE, drift, last_fields, nodes_of
from scipy.integrate import trapezoid

import particlecell as pc
from particlecell.geometry.cell_mesh import ACTIVE, CONDUCTORS, SOLIDS, Region
from particlecell.output.store import folder as files
from particlecell.output.store import snapshots

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture(scope="module")
def result(folder):
    return pc.simulate(pc.Case(), folder)


def by_element(result, column):
    return result.elements[column].reshape(len(result[TIME]), 15)


def test_it_starts_under_load_and_ends_on_the_cut_off(result):
    assert result[TIME][0] == 0
    assert result[VOLTAGE][0] < 4.0
    assert result[VOLTAGE][-1] == pytest.approx(3.0, abs=1e-8)
    assert result.summary["mean_voltage"] == pytest.approx(trapezoid(result[VOLTAGE], result[TIME]) / result[TIME][-1])


def test_lithium_salt_and_the_electrolytes_volume_are_conserved(result):
    assert drift(result["Total lithium in particles [mol]"]) < 1e-8
    assert drift(result["Total lithium in electrolyte [mol]"]) < 1e-8
    assert drift(result["Electrolyte volume [m3]"]) < 1e-4


def test_the_negative_electrode_gives_up_the_charge_that_passed(result):
    x = by_element(result, "Mean stoichiometry")[:, :8].mean(axis=1)
    assert (x - 0.02) / 0.895 == pytest.approx(result["State of charge"], abs=2e-4)


def test_the_negative_thins_and_opens_and_the_positive_does_the_opposite(result):
    change = np.diff(by_element(result, "Porosity")[[0, -1]], axis=0)[0]
    assert (change[:8] > 0.01).all()
    assert (change[9:] < -0.01).all()
    # The figures are those of an independent small-strain solve with uniform lithium.
    for layer, estimate in (("Negative", -1.85), ("Positive", 2.57)):
        thickness = result[f"{layer} electrode thickness [m]"]
        at_soc = np.interp(-0.3, -result["State of charge"], thickness)
        assert 100 * (at_soc / thickness[0] - 1) == pytest.approx(estimate, rel=0.05)


def test_volume_elements_start_as_the_geometry_says_and_add_up(result):
    assert np.delete(by_element(result, "Porosity")[0], 8) == pytest.approx(0.27)
    assert by_element(result, "Active-electrolyte specific area [m-1]")[0, 1] == pytest.approx(0.179e6, rel=2e-3)
    neck = 2 * np.sqrt(8**2 - 7**2) * 1e-6 / (by_element(result, "Active volume [m3]")[0, 1] * 18.0212e-6)
    assert by_element(result, "Active-binder specific area [m-1]")[0, 1] == pytest.approx(neck, rel=1e-3)
    liquid = by_element(result, "Electrolyte volume [m3]")
    assert liquid.sum(axis=1) == pytest.approx(result["Electrolyte volume [m3]"], rel=1e-12, abs=0)
    salt = (liquid * by_element(result, "Mean electrolyte concentration [mol.m-3]")).sum(axis=1)
    assert salt == pytest.approx(result["Total lithium in electrolyte [mol]"], rel=1e-4)


def test_the_files_hold_the_result_with_all_its_digits(result, folder):
    stored = files.read(folder)
    for name in result:
        np.testing.assert_array_equal(stored[name], result[name])
    for name in result.elements:
        np.testing.assert_array_equal(stored.elements[name], result.elements[name])
    assert json.loads((folder / "summary.json").read_text()) == result.summary
    times = list(snapshots.read_index(folder))
    assert (len(times), times[0], times[-1]) == (20, 0, result[TIME][-1])


def test_each_field_lives_on_its_own_region(result, folder):
    snapshot, liquid = last_fields(folder), (Region.ELECTROLYTE,)
    for name, regions in {
        "Stoichiometry": ACTIVE,
        "Solid potential [V]": CONDUCTORS,
        "Electrolyte potential [V]": liquid,
        "Electrolyte concentration [mol.m-3]": liquid,
        "Pressure [Pa]": liquid,
        "von Mises stress [Pa]": SOLIDS,
        "Temperature [K]": tuple(Region),
    }.items():
        np.testing.assert_array_equal(np.flatnonzero(np.isfinite(snapshot.fields[name])), nodes_of(snapshot, *regions))
    top = snapshot.points[snapshot.points[:, 1] > snapshot.points[:, 1].max() - 1e-7]
    across, height, _ = top[np.argsort(top[:, 0])].T
    mean = trapezoid(height, across) / np.ptp(across)
    assert mean - 153e-6 == pytest.approx(result["Cell thickness change [m]"][-1], abs=1e-10)


def test_the_report_is_one_file_with_its_plots_and_pictures(result, folder):
    page = (folder / "report.html").read_text()
    assert not re.findall(r'(?:src|href)="', page)
    assert (page.count('data-chart="'), page.count('data-cell="')) == (13, 1)
    assert "is thinned" not in page
    assert len(page) < 10e6
