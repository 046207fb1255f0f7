"""Meshes from Gmsh, MFEM and COMSOL, and a mesh's own foil."""

import contextlib
import struct

import numpy as np
import pytest
from drawings import NAMES, REGIONS, case_of, drawn
from helpers import meshed
from hypothesis import given, settings
from hypothesis import strategies as st

import particlecell as pc
from particlecell.geometry.imported.mesh_files import read_elements
from particlecell.geometry.imported.splitting import split

NUMBERED = {region: [list(NAMES.values()).index(name) + 1] for region, (name,) in REGIONS.items()}


def parts(layers=0, simplex=False):
    """Points, elements, and each one's set by its number from 1."""
    points, nodes, letters = drawn(layers=layers)
    points = points[:, : 3 if layers else 2]
    if simplex:
        _, nodes, origins, *_ = split(points, "hexahedron" if layers else "quad", nodes)
        letters = letters[origins]
    return points, nodes, np.array([list(NAMES).index(letter) + 1 for letter in letters])


def rows(table):
    return "".join(" ".join(map(str, row)) + "\n" for row in np.asarray(table).tolist())


def as_mfem(points, nodes, tags, ordering=None):
    count, dimension = points.shape
    shape = {(2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5}[dimension, nodes.shape[1]]
    sets = "".join(f'"{name}" 1 {tag}\n' for tag, name in enumerate(NAMES.values(), 1))
    text = f"MFEM mesh v1.3\n# SQUARE = 3\ndimension\n{dimension}\n\nelements\n{len(nodes)}\n"
    text += rows(np.column_stack([tags, 0 * tags + shape, nodes]))
    text += f"\nattribute_sets\n5\n{sets}\nboundary\n1\n1 1 0 1\n\nvertices\n{count}\n"
    if ordering is None:
        return f"{text}{dimension}\n{rows(points)}\nmfem_mesh_end\n"
    field = np.concatenate([points, points[:7] + 0.5])  # the edges' values follow the vertices'
    space = f"FiniteElementCollection: H1_{dimension}D_P2\nVDim: {dimension}\nOrdering: {ordering}"
    return f"{text}\nnodes\nFiniteElementSpace\n{space}\n\n{rows(field if ordering else field.T)}"


def as_comsol(points, nodes, tags, version=4, lowest=0):
    count, dimension = points.shape
    name = {(2, 3): "3 tri", (2, 4): "4 quad", (3, 4): "3 tet", (3, 8): "3 hex"}[dimension, nodes.shape[1]]
    if nodes.shape[1] == 2**dimension:  # the first coordinate changes fastest
        nodes = np.array([row[np.lexsort(points[row].T)] for row in nodes])
    old = version < 4
    text = f"0 1\n1\n5 mesh1\n1\n3 obj\n0 0 1\n4 Mesh # class\n{version} # version\n{dimension}\n{count}\n{lowest}\n"
    text += f"{rows(points)}2 # number of element types\n3 edg # type name\n2\n1\n{lowest} {lowest + 1}\n"
    text += "2\n1\n0 1\n" * old + "1\n0\n" + "1\n0 1\n" * old
    text += f"{name}\n{nodes.shape[1]}\n{len(nodes)} # number of elements\n{rows(nodes + lowest)}"
    text += "3\n0 # number of parameters\n" * old + f"{len(tags)}\n{rows(tags[:, None])}" + "0\n" * old
    for tag, label in enumerate(NAMES.values(), 1):
        text += (
            f"0 0 1\n9 Selection # class\n0 # Version\n{len(label)} {label} # Label\n5 mesh1\n{dimension}\n1\n{tag}\n"
        )
    return text


def as_gmsh(points, nodes, tags, binary=False):
    """Version 4.1, as Mesh.SaveAll leaves it: a point in no group. Entity 10 + n is in the groups 9 and n."""
    count, dimension = points.shape

    def packed(kinds, *values):
        return struct.pack(f"={kinds}", *values) if binary else (" ".join(map(str, values)) + "\n").encode()

    def section(name, *pieces):
        return b"".join([f"${name}\n".encode(), *pieces, b"\n" * binary, f"$End{name}\n".encode()])

    shape = {(2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5}[dimension, nodes.shape[1]]
    names = "".join(f'{dimension} {tag} "{name}"\n' for tag, name in enumerate(NAMES.values(), 1))
    entities = [packed("i6dQ2iQ", 10 + tag, *[0] * 6, 2, 9, tag, 0) for tag in range(1, 6)]
    places = np.pad(np.vstack([points, [99] * dimension]), ((0, 0), (0, 3 - dimension)))
    elements = [packed("3iQ", 0, 1, 15, 1), packed("2Q", len(nodes) + 1, count + 1)]
    for tag in range(1, 6):
        elements.append(packed("3iQ", dimension, 10 + tag, shape, (tags == tag).sum()))
        elements += [packed(f"{nodes.shape[1] + 1}Q", n + 1, *nodes[n] + 1) for n in np.flatnonzero(tags == tag)]
    return b"".join(
        [
            section("MeshFormat", f"4.1 {binary:d} 8\n".encode(), packed("i", 1) * binary),
            f"$PhysicalNames\n5\n{names}$EndPhysicalNames\n".encode(),
            section(
                "Entities",
                packed("4Q", 1, 0, *([5, 0] if dimension == 2 else [0, 5])),
                packed("i3dQ", 1, 99, 99, 0, 0),
                *entities,
            ),
            section(
                "Nodes",
                packed("4Q", 1, count + 1, 1, count + 1),
                packed("3iQ", dimension, 11, 0, count + 1),
                packed(f"{count + 1}Q", *range(1, count + 2)),
                *(packed("3d", *place) for place in places),
            ),
            section("Elements", packed("4Q", 6, len(nodes) + 1, 1, len(nodes) + 1), *elements),
        ]
    )


WRITERS = {
    "mfem.mesh": as_mfem,
    "by nodes.mesh": lambda *mesh: as_mfem(*mesh, ordering=0),
    "by axes.mfem": lambda *mesh: as_mfem(*mesh, ordering=1),
    "comsol.mphtxt": as_comsol,
    "early.mphtxt": lambda *mesh: as_comsol(*mesh, version=2, lowest=1),
    "text.msh": lambda *mesh: as_gmsh(*mesh).decode(),
    "binary.msh": lambda *mesh: as_gmsh(*mesh, binary=True),
}


def cell(path, content, regions=REGIONS):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return meshed(pc.Case().with_values({"geometry": {"kind": "mesh", "file": path, "regions": regions}}))


@pytest.mark.parametrize(("layers", "simplex"), [(0, False), (0, True), (1, False), (1, True)])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_drawn_cell_by_names_and_by_numbers(tmp_path, name, layers, simplex):
    expected = meshed(case_of(tmp_path)).volumes
    for regions in (REGIONS, NUMBERED):
        mesh = cell(tmp_path / name, WRITERS[name](*parts(layers, simplex)), regions)
        assert mesh.volumes == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["mfem.mesh", "comsol.mphtxt", "text.msh"])
def test_an_editor_may_have_saved_a_text_mesh(tmp_path, name):
    text = WRITERS[name](*parts())
    edited = cell(tmp_path / name, f"\n{text}".replace("\n", " \r\n\r\n").encode("utf-16"))
    assert edited.volumes == cell(tmp_path / name, text).volumes


def test_gmshs_version_2_loses_its_groups_under_save_all_and_the_user_is_told(tmp_path):
    points, nodes, tags = parts()
    numbers, ones = np.arange(1, len(points) + 1), np.ones_like(tags)
    text = '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 1 "pores"\n$EndPhysicalNames\n'
    text += f"$Nodes\n{len(points)}\n{rows(np.column_stack([numbers, points, 0 * numbers]).astype(int))}$EndNodes\n"
    elements = np.column_stack([ones.cumsum(), 3 * ones, 2 * ones, 0 * ones, tags, nodes + 1])
    text += f"$Elements\n{len(nodes)}\n{rows(elements)}$EndElements\n"
    with pytest.raises(pc.InputError, match=r"no such set.*Mesh\.SaveAll.*save it as version 4\.1"):
        cell(tmp_path / "cell.msh", text)
    assert "elementary entities" in cell(tmp_path / "cell.msh", text, NUMBERED).notes[0]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.mesh", "MFEM NC mesh v1.0\n", "is an MFEM mesh that is parallel, non-conforming"),
        ("a.mesh", as_mfem(*parts(), ordering=1).replace("H1_", "L2_T1_"), "as a periodic one's are"),
        ("a.mesh", as_mfem(*parts())[:300], "is an MFEM mesh that is cut off"),
        ("a.mphtxt", "0 1\n1\n5 geom1\n1\n3 obj\n0 0 1\n5 Geom2 # class\n", "holds 0 COMSOL meshes"),
        ("a.mphtxt", as_comsol(*parts()).replace("\n68\n4\n", "\n0\n4\n"), "which domain each element is in"),
        ("a.mphbin", "", "export the mesh as text"),
    ],
    ids=range(6),
)
def test_a_mesh_that_cannot_be_read_names_its_format(tmp_path, name, text, words):
    with pytest.raises(pc.InputError, match=words):
        cell(tmp_path / name, text)


@settings(max_examples=100)
@given(
    st.sampled_from(["mfem.mesh", "by nodes.mesh", "comsol.mphtxt", "early.mphtxt"]),
    st.floats(0, 1, allow_subnormal=False),
    st.text("0-1e. #\n", max_size=3),
)
def test_a_damaged_mesh_gives_elements_or_an_input_error(tmp_path_factory, name, share, junk):
    text, path = WRITERS[name](*parts()), tmp_path_factory.mktemp("damaged") / name
    place = round(share * len(text))
    path.write_text(text[:place] + junk + text[place + 1 :] if junk else text[:place])
    with contextlib.suppress(pc.InputError):
        elements = read_elements(path)
        assert all(0 <= nodes.min() <= nodes.max() < len(elements.points) for _, nodes in elements.blocks)


def test_a_thin_foil_in_a_mesh_is_blamed_on_the_mesh(tmp_path):
    line = "CA...." + "A" * 12
    drawing = drawn(f"{line}C {line}C {line}C CA{'.' * 16}C")
    with pytest.raises(pc.InputError, match=r"geometry\.file: .*the mesh's foil is 1 µm thick") as error:
        meshed(case_of(tmp_path, drawing, {"negative.kind": "lithium", "negative.thickness": 50e-6}))
    assert "negative.thickness" not in str(error.value)
