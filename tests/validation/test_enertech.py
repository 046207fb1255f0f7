"""The Enertech cell against its measurements and PyBaMM, and under load. docs/real-cell.md has the figures."""

import contextlib

import enertech
import numpy as np
import pytest
from helpers import measured, real_file
from manual import notebooks, tutorials

EARLY_ERROR = "Voltage error, first 90% [mV RMS]"


@pytest.fixture(scope="module")
def data():
    return real_file("enertech")


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    return enertech.main(enertech.load(data), data, tmp_path_factory.mktemp("enertech"))


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("pressure")):
        return notebooks.run(tutorials.SCRIPTS["pressure"])


@pytest.fixture(scope="module")
def loaded(tutorial):
    """Each of the table's rows, as an array over 0.1, 1 and 5 MPa and the fixture."""
    return {name: row.to_numpy() for name, row in tutorial["table"].iterrows()}


@pytest.mark.parametrize(("rate", "pybamm"), [(1, 24.6), (2, 48.8)])
def test_with_nothing_fitted_the_voltage_is_closer_than_pybamms(study, rate, pybamm):
    assert study.figures["PyBaMM"][rate][EARLY_ERROR] == pytest.approx(pybamm, abs=0.5)
    assert measured("RMS in mV", study.figures["nothing fitted"][rate][EARLY_ERROR]) < pybamm


@pytest.mark.parametrize("rate", enertech.RATES)
def test_with_nothing_fitted_the_temperature_is_as_close_as_pybamms(study, rate):
    own, pybamm = (study.figures[model][rate]["Temperature error [K RMS]"] for model in ("nothing fitted", "PyBaMM"))
    assert measured("RMS in K", own) < 1.1 * pybamm


def test_the_tutorial_finds_the_same_alignment(study, tutorial):
    assert measured("alignment", study.alignment) == pytest.approx(tutorial["alignment"], abs=0.005)


@pytest.mark.parametrize(
    "rate", [pytest.param(1, marks=pytest.mark.xfail(reason="5.9 µm, with the alignment at its limit", strict=True)), 2]
)
def test_a_predicted_thickness_is_within_5_micrometres(study, rate):
    assert abs(measured("error in µm", study.figures["calibrated"][rate]["Its error [µm]"])) < 5


def test_the_page_gives_the_thicknesses_errors(study):
    errors = [abs(study.figures["calibrated"][rate]["Its error [µm]"]) for rate in enertech.RATES]
    assert errors == pytest.approx([6.7, 5.9, 4.0], abs=0.1)


def test_the_particles_stress_is_of_the_order_of_a_spheres(study):
    """Plane strain would give medians of 224 MPa and 2 GPa."""
    stresses = enertech.stresses(study.runs[1])
    assert measured("negative in MPa", stresses["Median von Mises stress, negative [MPa]"]) < 40
    assert measured("positive in MPa", stresses["Median von Mises stress, positive [MPa]"]) < 100


def test_load_narrows_the_separators_pores_and_hardly_moves_the_plating_margin(loaded):
    strain = loaded["Pressure [MPa]"] / 255.7  # over the default separator's modulus between rollers
    assert 0.5 - loaded["Separator's porosity"] == pytest.approx(0.5 * strain, rel=0.02)
    assert measured("spread of the margin in mV", np.ptp(loaded["Plating margin [mV]"])) < 0.1


def test_in_the_fixture_the_force_rises_and_the_cell_thickens_less(loaded, tutorial):
    pressures, thicknesses = loaded["Pressure [MPa]"], loaded["Thickness change [µm]"]
    assert pressures[:3] == pytest.approx([0.1, 1, 5])
    stiffness = tutorial["loads"]["stiff fixture"]["boundary.fixture_stiffness"] / 1e12 / 34  # MPa per µm of the cell
    assert measured("MPa", pressures[3]) == pytest.approx(0.1 + stiffness * thicknesses[3], rel=0.01)
    assert 0 < thicknesses[3] < 0.9 * thicknesses[0]
