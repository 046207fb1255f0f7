"""Scans and packings."""

import contextlib
import math
import re

import numpy as np
import pytest
import tifffile
from helpers import (
    checked,
    measured,
    meshed,
    real_file,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from stacks import LABELS, faulty, pillars, scan_of

import particlecell as pc
from particlecell.case import size
from particlecell.case.case import sections_of
from particlecell.geometry import simplices
from particlecell.geometry.analysis import transport
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.voxels import measures, scans
from particlecell.geometry.voxels.packing import packed

PACKING = pc.Case().with_values({"geometry.kind": "packing", "geometry.walls": "cubes"})


def read(case):
    return scans.phases(sections_of(case), scans.windows(sections_of(case))["positive"])


def fractions(mesh, side="positive"):
    sizes = simplices.measure(mesh.points[mesh.cells]) * mesh.layout.holds(
        side, mesh.points[mesh.cells, 2].mean(axis=1)
    )
    return [
        sizes[mesh.regions == r].sum() / sizes.sum() for r in (Region.ELECTROLYTE, Region[side.upper()], Region.BINDER)
    ]


def assert_conforming(mesh):
    assert sum(mesh.volumes.values()) == pytest.approx(mesh.points[:, 2].max(), rel=1e-9)
    corners = mesh.points[mesh.boundary()]
    assert ((corners == 0) | (corners == mesh.points.max(axis=0))).all(axis=1).any(axis=1).all()


def page_by_page(path, values):
    with tifffile.TiffWriter(path) as file:
        for page in values:
            file.write(page)


@pytest.mark.parametrize(
    "write",
    [
        tifffile.imwrite,
        page_by_page,
        lambda path, values: tifffile.imwrite(path, values, compression="lzw"),
        lambda path, values: tifffile.imwrite(path, values.astype(">u2"), compression="packbits", metadata=None),
        lambda path, values: tifffile.imwrite(path, values[None, :, None].astype("f4"), imagej=True),
        lambda path, values: tifffile.imwrite(path, np.stack([values] * 3, axis=-1), photometric="rgb", bigtiff=True),
        lambda path, values: tifffile.imwrite(path, values, colormap=np.zeros((3, 256), "u2")),
        lambda path, values: np.save(path.open("wb"), np.asfortranarray(values * 1.0)),
    ],
)
def test_a_scan_reads_the_same_however_it_was_saved(tmp_path, write):
    write(tmp_path / "Scan 1.TIF", pillars())
    case = scan_of(tmp_path, pillars(), {"positive.image": tmp_path / "Scan 1.TIF"})
    assert (read(case) == pillars().T // 85).all()


def test_a_crop_and_an_axis_choose_the_voxels(tmp_path):
    changes = {
        "positive.crop": {"x": [1, 7], "z": [2, 6]},
        "geometry.axis": "-x",
        "positive.voxel_size": [1e-6, 2e-6, 3e-6],
    }
    case = scan_of(tmp_path, pillars(), changes)
    assert (read(case) == pillars()[2:6, :, 6:0:-1].transpose(1, 0, 2) // 85).all()
    assert scans.windows(sections_of(case))["positive"].extent == pytest.approx((16e-6, 12e-6, 6e-6))


def test_two_values_need_no_labels_and_a_phase_may_have_several(tmp_path):
    assert (read(scan_of(tmp_path, pillars() > 0, {"positive.labels": {}})) == (pillars().T > 0)).all()
    assert (
        read(scan_of(tmp_path, pillars(), {"positive.labels.active": [85, 170], "positive.labels.binder": []}))
        == (pillars().T > 0)
    ).all()


def test_with_no_coarsening_each_voxel_is_meshed_where_it_lies(tmp_path):
    mesh = meshed(scan_of(tmp_path, pillars()))
    assert_conforming(mesh)
    centres = mesh.points[mesh.cells].mean(axis=1)
    inside = mesh.layout.holds("positive", centres[:, 2])
    x, y, z = (np.abs(centres[inside] - [0, 0, mesh.layout.positive[-1]]) // 1e-6).astype(int).T
    assert (
        mesh.regions[inside] == np.array([Region.ELECTROLYTE, Region.POSITIVE, Region.BINDER])[pillars()[z, y, x] // 85]
    ).all()
    assert not mesh.notes


def test_two_scans_face_each_other_on_their_common_section(tmp_path):
    np.save(tmp_path / "anode.npy", pillars(12))
    anode = {"kind": "particles", "image": tmp_path / "anode.npy", "labels": LABELS}
    mesh = meshed(scan_of(tmp_path, pillars()).with_values({"negative": anode}))
    assert mesh.points.max(axis=0) * 1e6 == pytest.approx((9, 8, 16 + 12 + 23 + 8 + 9))
    assert fractions(mesh, "negative") == pytest.approx(measures.fractions(pillars(12)[:, :8, :9] // 85))


@pytest.mark.parametrize("voxel", [(1.0, 1.0, 1.0), (1.0, 1.0, 2.0)])
def test_a_sphere_of_voxels_has_a_spheres_area(voxel):
    shape = np.array([32, 32, round(32 / voxel[2])])
    places = (np.indices(shape).T + 0.5) * voxel - [16.3, 15.9, 16.1]
    sphere = (np.linalg.norm(places, axis=-1).T < 12).astype(np.uint8)
    assert measured("area", measures.wet_area(sphere, voxel) * 32**2 / (4 * math.pi * 12**2)) == pytest.approx(
        1, abs=0.02
    )


def test_flat_faces_keep_their_area_whichever_way_they_lie():
    x, y, _ = np.indices((40, 40, 8))
    for active, length in ((x < 20, 40), (x + y < 40, 39.5 * math.sqrt(2))):
        assert measures.wet_area(active.astype(np.uint8), (1.0,) * 3) * 1600 - active[..., -1].sum() == pytest.approx(
            8 * length, rel=0.02
        )


def test_straight_pores_and_pores_in_series_have_their_known_efficiency(tmp_path):
    values = np.zeros((40, 4, 4), dtype=np.uint8)
    values[:, :2] = 85
    assert transport.voxel_efficiency(values.T == 0, (1.0, 2.0, 3.0)) == pytest.approx(0.5)
    assert "tortuosity factor 1.000" in checked(scan_of(tmp_path, values), tmp_path)
    values[20:, 2] = 85
    assert transport.voxel_efficiency(values.T == 0, (1e-3, 1e-3, 1.0)) == pytest.approx(
        1 / (0.5 / 0.5 + 0.5 / 0.25), rel=0.01
    )


def noise(seed, shape, blur, porosity, binder):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), blur)
    return np.array([0, 170, 85], dtype=np.uint8)[np.digitize(field, np.quantile(field, [porosity, porosity + binder]))]


@settings(max_examples=12)
@given(
    st.integers(0, 99), st.floats(1.5, 3), st.floats(0.3, 0.5), st.sampled_from([0, 0.05]), st.sampled_from([2, 2.5, 3])
)
def test_coarsening_keeps_the_fractions_and_the_area(tmp_path_factory, seed, blur, porosity, binder, coarsening):
    values = noise(seed, (26, 24, 30), blur, porosity, 0)
    values[(noise(seed + 1, values.shape, 1.0, 1 - 2 * binder, 0) > 0) & (values == 0) & (binder > 0)] = 170
    case = scan_of(tmp_path_factory.mktemp("scan"), values, {"geometry.coarsening": coarsening})
    mesh, phases = meshed(case), read(case)
    phases[measures.closed_pores(phases) > 0] = measures.BINDER
    assert_conforming(mesh)
    assert fractions(mesh) == pytest.approx(measures.fractions(phases), abs=0.01)
    area = mesh.factors["positive"].area * mesh.wet_area(Region.POSITIVE)
    assert area == pytest.approx(measures.wet_area(phases, (1e-6,) * 3))
    assert size.estimate(sections_of(case)).elements == pytest.approx(len(mesh.cells), rel=0.2)


@pytest.mark.parametrize("start", [0, 28, 56])
def test_crops_of_the_real_scan_keep_their_fractions(start):
    path, ends = real_file("images/nmc_three_phase_96.tif"), [start, start + 40]
    electrode = {"image": path, "labels": LABELS, "crop": dict.fromkeys("xyz", ends)}
    case = pc.Case().with_values(
        {"geometry": {"kind": "image", "length_unit": 0.39e-6}, "negative.kind": "lithium", "positive": electrode}
    )
    mesh = meshed(case.with_values({"geometry.walls": "cubes"}))
    assert fractions(mesh) == pytest.approx(
        measures.fractions(tifffile.imread(path)[(slice(*ends),) * 3] // 85), abs=0.003
    )
    assert mesh.factors["positive"].usable > 0.95


@pytest.mark.parametrize("coarsening", [1, 2, 3, 4])
def test_coarsening_does_not_wire_a_particle_that_is_one_voxel_away(tmp_path, coarsening):
    values = np.zeros((24, 24, 24), dtype=np.uint8)
    values[:, :, :9] = values[5:, 4:20, 10:22] = 85
    mesh = meshed(scan_of(tmp_path, values, {"geometry.coarsening": coarsening}))
    assert "1 isolated particle" in mesh.notes[0]
    share = 24 * 24 * 9 / np.count_nonzero(values)
    assert mesh.factors["positive"].usable == pytest.approx(share, abs=0.02) or f"reach {share:.1%}" in mesh.notes[1]


def test_faults_in_a_scan_are_handled_and_named_with_their_places(tmp_path):
    text = checked(scan_of(tmp_path, faulty()), tmp_path)
    assert "1 closed pore, at voxel (x, y, z) = (1, 1, 5)" in text
    assert re.search(r"1 isolated particle, at \(6.0, 6.0, 93.0\) µm, holds 8.\d% of the positive", text)


@pytest.mark.parametrize(
    ("values", "changes", "words"),
    [
        (pillars(), {"positive.labels": {"pore": 0, "active": 85}}, "value 170 at voxel (x, y, z) = (0, 0, 3)"),
        (pillars(), {"positive.labels": {}}, "holds 0 (82.3%), 85 (15.6%), 170 (2.1%)"),
        (pillars(), {"positive.labels": {"pore": 1, "active": [0, 85, 170]}}, "has no pore voxel"),
        (pillars() * 0.5, {}, "not whole numbers"),
        (np.arange(512).reshape(8, 8, 8), {}, "as if it were not yet segmented"),
        (pillars()[0, 0], {}, "give a 3-D stack or a 2-D section"),
        (pillars(), {"positive.crop": {"z": [0, 9]}}, "has 8 voxels along z"),
        (pillars(), {"geometry.length_unit": 0.39}, "geometry.length_unit = 0.39 makes"),
        (np.pad(pillars(), ((1, 0), (0, 0), (0, 0))), {}, "no particle has a path for electrons to the collector"),
        (np.pad(pillars(), ((0, 1), (0, 0), (0, 0)), constant_values=85), {}, "most of its pores are closed"),
        (pillars(), {"negative.thickness": 1e-7}, "the foil holds"),
        (pillars(), {"negative.kind": "particles"}, 'negative.image is not set, and geometry.kind = "image" needs it'),
        (pillars(), {"positive.kind": "lithium"}, "a foil is the negative electrode"),
        (pillars(), {"geometry.dimension": 2}, "is 3-D"),
    ],
)
def test_a_scan_that_cannot_be_used_is_refused(tmp_path, values, changes, words):
    with pytest.raises(pc.InputError) as error:
        meshed(scan_of(tmp_path, values, changes))
    assert words in str(error.value)


@settings(max_examples=60)
@given(st.binary(max_size=3), st.integers(0, 2000))
def test_a_damaged_stack_gives_voxels_or_an_input_error(tmp_path_factory, junk, place):
    folder = tmp_path_factory.mktemp("damaged")
    tifffile.imwrite(folder / "scan.tif", pillars(), compression="zlib")
    data = (folder / "scan.tif").read_bytes()
    (folder / "scan.tif").write_bytes(data[:place] + junk + data[place + len(junk) :] if junk else data[:place])
    with contextlib.suppress(pc.InputError):
        assert read(scan_of(folder, pillars(), {"positive.image": folder / "scan.tif"})).max() <= 2


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 1000), st.floats(0.2, 0.65), st.floats(0, 0.5, allow_subnormal=False))
def test_a_packing_meets_its_porosity_and_every_sphere_is_wired(seed, porosity, spread):
    values = {"geometry.seed": seed, "geometry.porosity": porosity, "negative.radius_spread": spread}
    mesh = meshed(PACKING.with_values(values))
    assert_conforming(mesh)
    for side in ("negative", "positive"):
        pores, _, binder = fractions(mesh, side)
        assert pores == pytest.approx(porosity, abs=0.01)
        assert binder > 0
    assert not any("isolated" in note for note in mesh.notes)


def test_a_given_porosity_stays_even_if_it_is_the_papers():
    assert (
        pc.Case()
        .with_values({"geometry.porosity": 0.27})
        .with_values({"geometry.kind": "packing"})["geometry.porosity"]
        == 0.27
    )


def test_a_seed_gives_one_packing_and_another_seed_another():
    first, again, other = (meshed(PACKING.with_values({"geometry.seed": seed})) for seed in (3, 3, 4))
    assert (first.regions == again.regions).all()
    assert (first.regions != other.regions).mean() > 0.1


def test_spheres_follow_their_distribution_and_binder_lies_between_them():
    case = sections_of(PACKING.with_values({"geometry.porosity": 0.35, "geometry.particle_radius": 5e-6}))
    phases, radii, *_ = packed(case, "negative", np.full(3, 40e-6), (80,) * 3)
    assert (radii.mean(), radii.std() / radii.mean()) == pytest.approx((5e-6, 0.2), rel=0.05)
    active = phases == measures.ACTIVE
    assert active.mean() * 40e-6**3 == pytest.approx(np.sum(4 / 3 * math.pi * radii**3), rel=0.02, abs=0)
    # A ball of 2 µm fits against a free surface, and into no crevice.
    crevices = ndimage.distance_transform_edt(ndimage.distance_transform_edt(~active) <= 4) > 3
    assert crevices[phases == measures.BINDER].mean() > 0.95 > 0.7 > crevices[phases == measures.PORE].mean()
