"""Standard errors and correlations, against the scatter of many linear fits."""

import numpy as np
import pytest

from particlecell.case.variables import Variable
from particlecell.studies.fitting.ranges import Range
from particlecell.studies.fitting.uncertainty import uncertainty

RANGES = [Range(Variable(name, "number"), 2.0, 0.1, 10.0) for name in ("a", "b")]
X = np.linspace(0, 1, 400)
JACOBIAN = 30 * np.column_stack([np.ones_like(X), X])


def test_errors_are_the_scatter_of_repeated_fits_whatever_the_weights():
    sizes = np.where(X < 0.5, 0.5, 4.0)  # two series, neither of which has the noise that its weight assumes
    noise = sizes[:, None] * np.random.default_rng(0).standard_normal((len(X), 4000))
    fits = np.linalg.lstsq(JACOBIAN, noise, rcond=None)[0]
    residuals = np.split(JACOBIAN @ fits[:, 0] - noise[:, 0], 2)
    found = uncertainty(RANGES, [2.0, 2.0], JACOBIAN, residuals, 0)
    assert found.errors == pytest.approx(2.0 * fits.std(axis=1), rel=0.1)
    assert found.correlations == pytest.approx(np.corrcoef(fits), abs=0.03)
    assert found.warnings == []


def test_a_misfit_that_is_not_noise_is_reported():
    assert "systematic" in uncertainty(RANGES, [2.0, 2.0], JACOBIAN, [5 * np.sin(9 * X)], 0).warnings[0]


def test_data_that_depend_on_nothing_give_no_errors_and_say_so():
    found = uncertainty(RANGES, [2.0, 2.0], 0 * JACOBIAN, [0 * X], 0)
    assert np.isnan(found.errors).all()
    assert len(found.warnings) == 2
