"""The mesh that the paper's authors published."""

import pytest
from drawings import authors_case
from helpers import TIME, VOLTAGE, drift, lithium, simulate


def test_the_mesh_of_the_papers_authors_discharges_to_the_cut_off():
    result = simulate(authors_case())
    assert result[VOLTAGE][-1] == pytest.approx(3.0)
    assert result[TIME][-1] > 3400
    assert drift(lithium(result)) < 1e-11
