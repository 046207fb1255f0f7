"""The mesh that the paper's authors published."""

import pytest
from helpers import TIME, VOLTAGE, drift, lithium, meshed, real_file, simulate

import particlecell as pc
from particlecell.geometry.cell_mesh import Region


def test_the_mesh_of_the_papers_authors_discharges_to_the_cut_off():
    regions = {"active": "EB1", "electrolyte": "EB2", "binder": "EB3", "collector": "EB3", "separator": "EB4"}
    case = pc.Case().with_values(
        {"geometry": {"kind": "mesh", "file": real_file("meshes/2D_R10_labeled.inp"), "regions": regions}}
    )
    volumes = meshed(case).volumes
    assert (volumes[Region.NEGATIVE_COLLECTOR], volumes[Region.POSITIVE_COLLECTOR]) == pytest.approx((16e-6, 9e-6))
    result = simulate(case)
    assert result[VOLTAGE][-1] == pytest.approx(3.0)
    assert result[TIME][-1] > 3400
    assert drift(lithium(result)) < 1e-11
