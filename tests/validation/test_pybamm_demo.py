"""The tutorial that goes from a set's name and a cycler's file to a fit, on a measured LG M50."""

import pybamm_runs  # noqa: F401 - it skips without PyBaMM
from helpers import ENVIRONMENT, measured, real_file
from manual import notebooks, tutorials
from matplotlib.image import imread


def test_chen2020_is_fitted_to_an_unedited_digatron_export(tmp_path, monkeypatch):
    export = real_file("cyclers/Cell785_0p5C_25degC.csv").resolve()
    monkeypatch.setattr("os.environ", ENVIRONMENT | {"PYBAMM_DISABLE_TELEMETRY": "true"})
    monkeypatch.chdir(tmp_path)
    names = notebooks.run(tutorials.SCRIPTS["fit"], ["Chen2020", export])
    before, after, folder = names["before"].rmse, names["after"].rmse, names["folder"]
    assert measured("nothing fitted, mV RMS", 1e3 * before) > 100
    assert measured("fitted, mV RMS", 1e3 * after) < 25
    assert all(imread(folder / f"{name}.png")[..., :3].std() > 0.05 for name in ("mesh", "data", "voltage"))
