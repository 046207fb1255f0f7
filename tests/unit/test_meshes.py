"""Reading and checking users' meshes."""

import contextlib
import re
import tomllib

import meshio
import numpy as np
import pytest
from drawings import CELL, NAMES, REGIONS, as_abaqus, authors_case, case_of, drawn, moved
from helpers import checked, meshed
from hypothesis import given, settings
from hypothesis import strategies as st

import particlecell as pc
from particlecell.case.case import to_toml
from particlecell.case.changes import first_change, function_samples
from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.imported.splitting import split
from particlecell.output.report import views
from particlecell.output.store.snapshots import Snapshot

COUNTS = {1: 36, 2: 8, 3: 6, 4: 4, 5: 2, 6: 8, 7: 4}  # of squares, by region


def squares(mesh):
    """Each region's volume, in squares of 1 µm on a side of the drawing."""
    return {int(region): round(volume * 4e6, 6) for region, volume in mesh.volumes.items()}


@pytest.mark.parametrize("layers", [0, 2])
@pytest.mark.parametrize("simplex", [False, True])
@pytest.mark.parametrize("form", ["gmsh22", "gmsh22 text", "vtu", "vtk", "xdmf", "medit", "exodus", "med", "abaqus"])
def test_every_format_and_shape_gives_the_same_cell(tmp_path, form, layers, simplex):
    points, nodes, letters = drawn(layers=layers)
    shape = "hexahedron" if layers else "quad"
    if simplex:
        _, nodes, origins, *_ = split(points[:, : 3 if layers else 2], shape, nodes)
        shape, letters = "tetra" if layers else "triangle", letters[origins]
    tags = np.array([list(NAMES).index(letter) + 1 for letter in letters])
    regions = {region: [list(NAMES.values()).index(name) + 1] for region, (name,) in REGIONS.items()}
    mesh, (form, *text) = meshio.Mesh(points, [(shape, nodes)], cell_data={"material": [tags]}), form.split()
    if form == "gmsh22":
        mesh.cell_data = {"gmsh:physical": [tags], "gmsh:geometrical": [0 * tags + 1]}
        mesh.field_data = {name: np.array([tag, 3 if layers else 2]) for tag, name in enumerate(NAMES.values(), 1)}
        regions = REGIONS if text else regions
    elif form == "exodus":
        mesh = meshio.Mesh(points, [(shape, nodes[tags == tag]) for tag in range(1, 6)])
        regions = {region: [f"EB{tag - 1}"] for region, (tag,) in regions.items()}
    elif form == "abaqus":
        mesh.cell_sets, regions = {name: [np.flatnonzero(letters == key)] for key, name in NAMES.items()}, REGIONS
    path = tmp_path / f"cell.{ {'gmsh22': 'msh', 'medit': 'mesh', 'exodus': 'exo', 'abaqus': 'inp'}.get(form, form) }"
    mesh.write(path, form, **({"binary": False} if text else {}))
    found = meshed(pc.Case().with_values({"geometry": {"kind": "mesh", "file": path, "regions": regions}}))
    assert squares(found) == COUNTS
    assert found.points.shape[1] == (3 if layers else 2)
    assert np.multiply(found.layout.faces("separator"), 1e6) == pytest.approx((7, 12))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_text_mesh_reads_the_same_however_it_was_saved(tmp_path, encoding):
    case = case_of(tmp_path)
    (tmp_path / "cell.inp").write_bytes(as_abaqus(*drawn()).lower().replace("\n", " \r\n").encode(encoding))
    assert squares(meshed(case)) == COUNTS


def test_abaqus_parts_instances_comments_and_sets_of_sets_are_read(tmp_path):
    """Each half is a part with its own numbers. The second is drawn at the origin, and moved."""
    halves = []
    for name, columns in (("Low", slice(9)), ("High", slice(9, None))):
        text = as_abaqus(*drawn("\n".join(line[columns] for line in CELL.split())))
        halves.append(f"*Part, name={name}\n" + text.replace("\n3,", "\n** a comment\n3,") + "*End Part\n")
    (tmp_path / "high.inp").write_text(halves[1])
    assembly = """*Include, input=high.inp
*Assembly, name=Cell
*Instance, name=Low-1, part=Low
*End Instance
*Instance, name=High-1,
  part=High
0., 9., 0.
*End Instance
*Elset, elset=solid
Low-1.grains, High-1.grains
*Elset, elset=first, instance=Low-1, generate
3, 4, 1
*End Assembly
"""
    values = {"geometry.regions.active": ["solid", "first"]}
    mesh = meshed(case_of(tmp_path, values=values, text=halves[0] + assembly))
    assert squares(mesh) == COUNTS
    assert "5 nodes lie on others" in mesh.notes[0]
    case = case_of(
        tmp_path, values={"geometry.regions.active": ["Low-1.grains", "high-1.GRAINS"]}, text=halves[0] + assembly
    )
    assert squares(meshed(case)) == COUNTS
    before = function_samples(case)
    (tmp_path / "high.inp").write_text(halves[1].replace("glue", "metal"))
    assert function_samples(case) != before
    assert squares(meshed(case)) == COUNTS


@pytest.mark.parametrize(
    "regions",
    [
        {"binder": ["glue", "metal"]},
        {"collector": ["glue", "metal"]},
        {"binder": ["glue", "metal"], "collector": ["glue", "metal"]},
    ],
)
def test_a_set_of_collectors_and_binder_is_split_however_it_is_mapped(tmp_path, regions):
    others = {key: names for key, names in REGIONS.items() if key not in ("binder", "collector")}
    mesh = meshed(case_of(tmp_path, values={"geometry.regions": others | regions}))
    assert squares(mesh) == COUNTS
    assert "collectors and binder together" in mesh.notes[0]


def test_sets_with_the_regions_names_need_no_mapping(tmp_path):
    text = as_abaqus(*drawn())
    for region, (name,) in REGIONS.items():
        text = text.replace(name, region.title())
    assert squares(meshed(case_of(tmp_path, values={"geometry.regions": {}}, text=text))) == COUNTS


def test_the_cell_may_run_along_any_axis_and_either_way(tmp_path):
    points, nodes, letters = drawn()
    turned = (points[:, [1, 2, 0]] * [-1, 1, 1] + 50, nodes, letters)
    assert squares(meshed(case_of(tmp_path, turned, {"geometry.axis": "-x"}))) == COUNTS
    assert squares(meshed(case_of(tmp_path, turned))) == COUNTS | {2: 6, 3: 8, 6: 4, 7: 8}
    text = as_abaqus(*turned) + "*ELSET, ELSET=anode\n3, 4\n"
    assert squares(meshed(case_of(tmp_path, turned, {"geometry.regions.negative_active": "anode"}, text))) == COUNTS


def test_a_foil_is_found_at_either_end(tmp_path):
    text = "CAAA....AAbAC CAAA....AAbAC CAAA........C CAAA........C"
    for drawing in (text, text[::-1]):
        mesh = meshed(case_of(tmp_path, drawn(drawing), {"negative.kind": "lithium"}))
        assert (squares(mesh)[Region.NEGATIVE], squares(mesh)[Region.POSITIVE]) == (12, 6)


@pytest.mark.parametrize("layers", [0, 1])
def test_missing_collectors_are_added(tmp_path, layers):
    mesh = meshed(case_of(tmp_path, drawn(CELL.replace("C", ""), layers)))
    assert squares(mesh) == COUNTS | {6: 4 * 16, 7: 4 * 9}
    assert len(mesh.boundary()) == len(np.unique(mesh.boundary(), axis=0))
    corners = mesh.points[mesh.boundary()]
    assert ((corners == 0) | (corners == mesh.points.max(axis=0))).all(axis=1).any(axis=1).all()


@given(st.integers(0, 1000))
@settings(max_examples=20)
def test_warped_hexahedra_in_any_numbering_become_tetrahedra_that_fit(seed):
    points, nodes, _ = drawn("... ... ...", layers=3)
    random, inner = np.random.default_rng(seed), ((points > 0) & (points < 3)).all(axis=1)
    points[inner] += random.uniform(-0.27, 0.27, (inner.sum(), 3))
    order = random.permutation(len(points))
    pieces = split(points[np.argsort(order)], "hexahedron", order[nodes])
    assert not len(pieces.spoilt)
    assert simplices.measure(pieces.points[pieces.cells]).sum() == pytest.approx(27)
    assert 4 * len(pieces.cells) - 2 * len(simplices.shared_facets(pieces.cells)) == 6 * 9 * 2


def test_an_isolated_particle_adds_nothing_to_the_capacity(tmp_path):
    def capacity(**drawing):
        return re.search(r"Nominal capacity.*", checked(case_of(tmp_path, drawn(**drawing)), tmp_path))[0]

    assert capacity(rows=["CC.A............C"]) == capacity() != capacity(rows=["CCA.............C"])


def without(element):
    points, nodes, letters = drawn()
    return points, np.delete(nodes, element, axis=0), np.delete(letters, element)


@pytest.mark.parametrize(
    ("parts", "values", "words"),
    [
        (drawn(rows=["CCbbbbbbbbbbbbbbC"]), {}, r"the electrodes touch, at \(x, y\) = \(3\.\d+, "),
        (drawn(rows=["CC.......s......C"] * 2), {}, r"no liquid joins the two electrodes.* at \(x, y\)"),
        (drawn(rows=["CC.....A........C", "CC..............C"]), {}, r"single point or edge, at \(x, y\) = \(2, 7\)"),
        (drawn(CELL.replace("..s..", "sssss")), {}, r"solids join the two halves of the cell, at \(x, y\)"),
        (drawn(CELL.replace("CCAAbAA", "CC.AbAA")), {}, r"no negative particle has both a path for electrons"),
        (drawn(CELL.replace("AAbAC", "bbbbC")), {}, r"no active material on the positive side"),
        (drawn(rows=["CCbbbbbbbbbbbbb.C"]), {}, r"no plane across the cell lies between the electrodes"),
        (moved(2 * 18 + 9, (2, 10.6)), {}, r"inverted.* at \(x, y\) = \([12]"),
        (without(2 * 17 + 9), {}, r"a hole, a crack or a rounded outside at \(x, y\) = \([23]"),
        (drawn(), {"geometry.regions.separator": []}, r'leaves out 2 elements of the sets "fibres".* at \(x, y\)'),
        (drawn(), {"geometry.regions.binder": ["glue", "pores"]}, r"element at \(x, y\).* to electrolyte and binder"),
        (drawn(), {"geometry.regions.binder": ["glu"]}, r'Did you mean "glue"\? Its sets are "pores" \(36 elements\)'),
        (drawn(), {"geometry.regions": {}}, r"maps no set to electrolyte"),
        (
            drawn(),
            {"geometry.length_unit": 1},
            r"17 m thick, which is unlikely; if the file is in micrometres, use 1e-06",
        ),
        (drawn(), {"geometry.length_unit": 1e-9}, r"geometry\.length_unit = 1e-09"),
        (drawn(), {"geometry.regions.negative_active": "grains"}, r"element at .* to the negative side, and it lies"),
        (drawn(), {"geometry.axis": "z"}, r"lies across this 2-D mesh"),
    ],
)
def test_any_other_fault_is_refused_with_its_place(tmp_path, parts, values, words):
    with pytest.raises(pc.InputError, match=rf"cell\.inp: .*{words}"):
        meshed(case_of(tmp_path, parts, values))


def test_elements_that_are_only_numbered_backwards_are_used(tmp_path):
    points, nodes, letters = drawn()
    nodes[letters == "s"] = nodes[letters == "s", ::-1]
    mesh = meshed(case_of(tmp_path, (points, nodes, letters)))
    assert squares(mesh) == COUNTS
    assert mesh.notes[0].startswith("2 elements are inverted in their numbering alone")


@pytest.mark.parametrize(
    ("name", "data"),
    [("cell.msh", b"no mesh"), ("cell.exo", b""), ("cell.doc", b""), ("cell.inp", b""), ("cell.vtu", b"<")],
)
def test_a_file_that_is_no_mesh_is_refused_in_silence(tmp_path, capfd, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(pc.InputError, match=name):
        meshed(pc.Case().with_values({"geometry": {"kind": "mesh", "file": tmp_path / name}}))
    assert capfd.readouterr() == ("", "")


@given(st.text("*,.-019 \nAe=", max_size=4), st.integers(0, 2500), st.integers(0, 6))
def test_a_damaged_file_gives_a_mesh_or_an_input_error(tmp_path_factory, noise, place, lost):
    text, folder = as_abaqus(*drawn()), tmp_path_factory.mktemp("damaged")
    with contextlib.suppress(pc.InputError):
        mesh = meshed(case_of(folder, text=text[:place] + noise + text[place + lost :]))
        assert sum(mesh.volumes.values()) == pytest.approx(np.ptp(mesh.points[:, -1]), rel=1e-9)


def test_a_stored_case_finds_its_file_and_a_resumed_run_notices_another(tmp_path, monkeypatch):
    case_of(tmp_path)
    (tmp_path / "cell.toml").write_text('[geometry]\nkind = "mesh"\nfile = "cell.inp"')
    monkeypatch.chdir(tmp_path.parent)
    case = pc.Case.load(f"{tmp_path.name}/cell.toml")
    assert case["geometry.file"] == str(tmp_path / "cell.inp")
    stored, samples = tomllib.loads(to_toml(case)), function_samples(case)
    other = (tmp_path / "cell.inp").rename(tmp_path / "moved.inp")
    with pytest.raises(pc.InputError, match=r"geometry\.file = .*cell\.inp. is not a file"):
        pc.Case.load(tmp_path / "cell.toml")
    case = case.with_values({"geometry.file": other})
    assert first_change(case, stored, samples) is None
    other.write_text(as_abaqus(*drawn(layers=1)))
    assert first_change(case, stored, samples) == "geometry.file was a file with other contents"


def test_a_cut_has_each_regions_area_and_a_linear_fields_values(tmp_path):
    mesh = meshed(case_of(tmp_path, drawn(layers=2)))
    flat = views.cut(Snapshot(mesh.points, mesh.cells, mesh.regions, {"sum": mesh.points.sum(axis=1)}), 0.7e-6)
    areas = np.bincount(flat.regions, simplices.measure(flat.points[flat.cells[:, :3]])) * 1e12
    assert areas[1:] == pytest.approx(list(COUNTS.values()))
    assert flat.fields["sum"] == pytest.approx(flat.points.sum(axis=1) + 0.7e-6, abs=1e-18)


def test_the_mesh_of_the_papers_authors_is_read_with_its_collectors():
    volumes = meshed(authors_case()).volumes
    assert (volumes[Region.NEGATIVE_COLLECTOR], volumes[Region.POSITIVE_COLLECTOR]) == pytest.approx((16e-6, 9e-6))
