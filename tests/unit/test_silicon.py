"""Silicon's defaults, and blends in packings, scans and users' meshes."""

import tomllib

import drawings
import numpy as np
import pytest
from helpers import ROOT, checked, meshed
from stacks import LABELS

import particlecell as pc
from particlecell.case.assumptions import assumptions
from particlecell.case.balancing import Balancing
from particlecell.case.case import bpx_of, sections_of, to_toml
from particlecell.case.changes import first_change
from particlecell.case.checks.corrections import corrected_defaults
from particlecell.case.checks.notices import notices
from particlecell.case.continuing import continued
from particlecell.case.variables import variables
from particlecell.geometry import simplices
from particlecell.geometry.analysis import layer_properties as layers
from particlecell.geometry.analysis.particles import particles_of
from particlecell.geometry.cell_mesh import Region, usable_shares, usable_volumes

SILICON = "negative.materials.silicon"
BLEND = pc.Case().with_values({"bpx": ROOT / "tests" / "reference" / "blend_bpx.json"})
NAMES = ("swelling", "reference_stoichiometry", "yield_stress")
PACKING = pc.Case().with_values(
    {"geometry.kind": "packing", "geometry.width": 14e-6, "geometry.particle_radius": 4e-6, "geometry.porosity": 0.4}
    | {"negative.thickness": 14e-6, "positive.thickness": 8e-6, "geometry.walls": "cubes", "geometry.mesh_size": 1.2e-6}
    | {SILICON: {"share": 0.1, "particle_radius": 2e-6}, "physics.mechanics": False}
)


def mechanics(case, section=SILICON):
    return [case[f"{section}.{name}"] for name in NAMES]


def test_a_files_silicon_swells_is_drawn_empty_and_yields_and_the_run_says_so():
    assert mechanics(BLEND) == ["0.894 * silicon_swelling(x)", 0.0, 1e9]
    assert mechanics(BLEND, "negative") == ["graphite_swelling(x)", None, None]
    assert "silicon material is taken for silicon" in " ".join(assumptions(BLEND))
    assert "physics.recognise_silicon = false" in corrected_defaults(BLEND)[0]
    assert "no effect" not in " ".join(
        notices(sections_of(BLEND.with_values({"physics.mechanics": False})), bpx_of(BLEND))
    )


def test_those_defaults_follow_the_keys():
    silicon = pc.Case().with_values({"negative.maximum_concentration": 311000})
    assert mechanics(silicon, "negative") == ["silicon_swelling(x)", 0.0, 1e9]
    assert silicon["physics.elasticity"] == "neo-hookean"
    assert silicon.with_values({"negative.maximum_concentration": 28700.0}) == pc.Case()
    assert mechanics(pc.Case().with_values({"negative.swelling": "silicon_swelling(x)"}), "negative")[1:] == [0.0, 1e9]
    assert mechanics(BLEND.with_values({f"{SILICON}.swelling": 0.0})) == [0.0, None, None]
    assert mechanics(BLEND.with_values({"physics.recognise_silicon": False})) == [0.0, None, None]
    assert not corrected_defaults(pc.Case())


@pytest.mark.parametrize("values", [{}, {f"{SILICON}.yield_stress": None}])
def test_a_saved_case_keeps_them(tmp_path, values):
    BLEND.with_values(values).save(tmp_path / "case.toml")
    assert mechanics(pc.Case.load(tmp_path / "case.toml")) == mechanics(BLEND.with_values(values))


def test_a_case_of_version_5_keeps_its_silicon_its_mesh_and_has_no_contact(tmp_path):
    earlier = BLEND.with_values({"physics.recognise_silicon": False, f"{SILICON}.swelling": "1.0 * x"})
    text = to_toml(earlier).replace("case_version = 6", "case_version = 5")
    later = ("contact", "recognise_silicon", "plastic_viscosity", "labels = []")
    text = "\n".join(line for line in text.splitlines() if not line.startswith(later))
    (tmp_path / "case.toml").write_text(text)
    resumed = continued(BLEND.with_values({f"{SILICON}.swelling": "1.0 * x"}), tomllib.loads(text)).case
    for case in (pc.Case.load(tmp_path / "case.toml"), resumed):
        assert (*mechanics(case), case["physics.contact"]) == ("1.0 * x", None, None, False)
        assert np.array_equal(meshed(case).points, meshed(earlier).points)
    assert first_change(resumed, tomllib.loads(text)) is None


@pytest.mark.parametrize(
    "values", [{}, {"geometry.walls": "smooth", "geometry.mesh_size": 1.6e-6}], ids=["cubes", "smooth"]
)
def test_a_packing_has_each_materials_share_and_size(values):
    case = PACKING.with_values(values)
    mesh = meshed(case)
    assert mesh.material_shares["negative"] == pytest.approx([0.9, 0.1], abs=0.002)
    found = particles_of(sections_of(case), mesh)[0]
    silicon, graphite = (
        found.diameters[(found.sides == "negative") & (found.materials == one)] for one in ("silicon", "primary")
    )
    assert 3e-6 < silicon.max() < 6e-6 < graphite.max()


def test_matched_to_spheres_each_has_the_area_of_its_own_radius():
    case = PACKING.with_values({"geometry.match_spheres": True})
    mesh = meshed(case)
    shares, area = mesh.material_shares["negative"], layers.surface(sections_of(case), mesh, "negative").whole
    assert area == pytest.approx(3 * mesh.volumes[Region.NEGATIVE] * (shares[0] / 4e-6 + shares[1] / 2e-6))


def test_a_packing_refuses_what_it_cannot_draw_or_follow():
    with pytest.raises(pc.InputError, match="too coarse for half of the negative silicon particles"):
        PACKING.with_values({f"{SILICON}.particle_radius": 0.3e-6})
    for key in (f"{SILICON}.share", "geometry.porosity"):
        with pytest.raises(pc.InputError, match="sweep over it"):
            variables(PACKING, [key], "")


def scan(folder, values=None):
    """A slab of the first material, with one block of the second on it and one buried within it."""
    voxels = np.zeros((8, 8, 8), dtype=np.uint8)
    voxels[:5] = 85
    voxels[5:7, :4, :4] = voxels[1:3, 4:6, 4:6] = 200
    np.save(folder / "scan.npy", voxels)
    electrode = {"image": folder / "scan.npy", "labels": LABELS, "materials": {"silicon": {"labels": 200}}}
    case = {"geometry.kind": "image", "geometry.walls": "cubes", "negative.kind": "lithium", "positive": electrode}
    return pc.Case().with_values(case | (values or {}))


def test_a_scans_labels_give_its_materials_and_a_buried_one_adds_no_capacity(tmp_path):
    case = scan(tmp_path, {"positive.materials.silicon.maximum_concentration": 75000.0})
    mesh = meshed(case)
    assert mesh.material_shares["positive"] == pytest.approx([312 / 352, 40 / 352])
    centres = mesh.points[mesh.cells[mesh.materials == 1]].mean(axis=1)
    assert ((centres[:, :2] < 4e-6).all(axis=1) | (np.abs(centres[:, :2] - 5e-6) < 1e-6).all(axis=1)).all()
    assert any("buried particle" in note for note in mesh.notes)
    held = Balancing.of(
        sections_of(case), usable_volumes(mesh.volumes, mesh.factors), usable_shares(mesh.sizes, mesh.factors)
    )
    assert held.capacities["positive"] == pytest.approx((312 + 2 * 32) / 64e6 * 37500 * 0.958 * 96485.33 / 3600)
    assert "silicon: 11.4% of the active volume\n" in checked(case, tmp_path)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (201, "has the value 200 at voxel"),
        ([200, 85], "has the value 85, which is that of positive.labels.active"),
        ("silicon", "must be a voxel value"),
        (2.5, "must be a scan's voxel value"),
        ([], "must say which voxel values"),
    ],
)
def test_a_scans_wrong_label_is_named(tmp_path, labels, message):
    with pytest.raises(pc.InputError, match=message):
        meshed(scan(tmp_path, {"positive.materials.silicon.labels": labels}))


def test_a_material_that_the_scan_lacks_is_named(tmp_path):
    with pytest.raises(pc.InputError, match=r"no voxel of the material of \[positive.materials.tin\]"):
        meshed(scan(tmp_path, {"positive.materials.tin.labels": 7}))


def test_a_meshs_sets_give_its_materials(tmp_path):
    parts = drawings.drawn(drawings.CELL.replace("CCAAbAA", "CCAASAA"))
    mesh = meshed(case := drawings.case_of(tmp_path, parts, {f"{SILICON}.labels": "silicon"}))
    assert simplices.measure(mesh.points[mesh.cells[mesh.materials == 1]]).sum() == pytest.approx(2e-12)
    assert mesh.layers == 2
    for values, message in (
        ({f"{SILICON}.labels": "silicone"}, f'{SILICON}.labels names "silicone".*Did you mean "silicon"'),
        ({"negative.materials.tin.labels": "silicon"}, "in the labels of both"),
        ({f"{SILICON}.labels": ["silicon", "glue"]}, "map each to one"),
    ):
        with pytest.raises(pc.InputError, match=message):
            meshed(case.with_values(values))
