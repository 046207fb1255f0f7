"""The paper's material laws."""

import numpy as np
import pytest

from particlecell.materials import laws


def test_spot_values():
    assert laws.graphite_potential(0.5) == pytest.approx(0.12093, abs=5e-6)
    assert laws.nmc_potential(0.5) == pytest.approx(3.71798, abs=5e-6)
    assert laws.nmc_potential(0.022) - laws.graphite_potential(0.915) == pytest.approx(4.08384, abs=5e-6)
    assert laws.paper_swelling(0.915) == pytest.approx(0.09354, abs=5e-6)
    assert laws.lipf6_conductivity(1000, 298) == pytest.approx(1.1912, abs=5e-5)
    assert laws.lipf6_diffusivity(1000, 298) == pytest.approx(3.208e-10, abs=5e-14)


def test_the_entropic_coefficient_follows_its_pieces_away_from_the_joins():
    x = np.array([0.1, 0.3, 0.6])
    pieces = [0.01442 * 0.01 - 0.000291 - 0.000138, 0.00634 * 0.027 - 0.006625 * 0.09 + 0.0007905 - 0.0004554, 7.5e-5]
    assert laws.paper_entropic_coefficient(x) == pytest.approx(pieces, rel=1e-5)
