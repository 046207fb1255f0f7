"""`particlecell init`."""

import json
import shutil
import tomllib
from pathlib import Path

import jsonschema
import meshio
import numpy as np
import pytest
import tifffile
from helpers import ROOT, real_file
from PIL import Image

import particlecell as pc
from particlecell.cli import main

BPX = ROOT / "demos" / "example_bpx.json"
CASE, SCHEMA = Path("cell.toml"), Path("particlecell.schema.json")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def init(capsys):
    def said(*arguments, code=0):
        assert main(["init", *map(str, arguments)]) == code
        streams = capsys.readouterr()
        return streams.err if code else streams.out

    return said


def pillar(pore=0, active=255, binder=None):
    voxels = np.full((8, 8, 8), pore, dtype=np.uint8)
    voxels[:, 2:6, 2:6] = active
    if binder is not None:
        voxels[0, 2:6, 2:6] = binder
    return voxels


def write_mesh(path, names=("Electrolyte", "negative active", "positive-active"), unit=1.0):
    """Two columns of five squares. One is liquid, and the other holds the electrodes, with a gap between them."""
    points = np.array([(8.0 * x, 8.0 * y, 0) for y in range(6) for x in range(3)]) * unit
    quads = np.array([np.array([0, 1, 4, 3]) + 3 * y + x for x in range(2) for y in range(5)])
    tags = np.array([2, 2, 1, 3, 3, 1, 1, 1, 1, 1])
    groups = {name: np.array([number, 2]) for number, name in enumerate(names, 1)}
    data = {"gmsh:physical": [tags], "gmsh:geometrical": [tags]}
    meshio.write(path, meshio.Mesh(points, [("quad", quads)], cell_data=data, field_data=groups), "gmsh22")


def edit(old, new):
    assert old in CASE.read_text()
    CASE.write_text(CASE.read_text().replace(old, new))


def passes_check():
    return main(["check", str(CASE)]) == 0


@pytest.mark.parametrize(
    ("arguments", "values"),
    [
        ((), {}),
        (("--packing",), {"geometry.kind": "packing"}),
        ((BPX,), {"bpx": BPX}),
        ((BPX, "--packing"), {"bpx": BPX, "geometry.kind": "packing"}),
    ],
    ids=["paper", "packing", "bpx", "packed bpx"],
)
def test_a_drawn_cell_is_short_valid_and_keeps_its_defaults(init, arguments, values):
    assert "Next, run: particlecell check cell.toml" in init(*arguments)
    text = CASE.read_text()
    assert text.startswith(f"#:schema ./{SCHEMA}\n")
    assert len(text.splitlines()) < 35
    jsonschema.validate(tomllib.loads(text), json.loads(SCHEMA.read_text()))
    spelled = {}
    if arguments == ("--packing",):
        shared = {"particle_radius": pc.Case()["geometry.particle_radius"], "porosity": 0.5}
        spelled = dict.fromkeys(("negative", "positive"), shared)
    assert pc.Case.load(CASE) == pc.Case().with_values(values | spelled)


def test_a_bpx_files_case_passes_check_also_with_its_suggestions(init):
    init(BPX)
    for key in ("stack_pressure", "swelling =", "youngs_modulus"):
        edit(f"# {key}", key)
    assert passes_check()


def test_a_placeholder_in_a_bpx_file_is_left_to_do(init):
    content = json.loads(BPX.read_text())
    content["Parameterisation"]["Negative electrode"]["OCP [V]"] = 0
    Path("cell.json").write_text(json.dumps(content))
    assert "To do: " in (said := init("cell.json"))
    assert "negative.open_circuit_potential" in said
    edit("[negative]", '[negative]\nopen_circuit_potential = "graphite_potential(x)"')
    assert pc.Case.load(CASE)["bpx"].endswith("cell.json")


def test_a_binary_scan_passes_check_and_says_what_it_assumes(init):
    np.save("scan.npy", pillar())
    said = init("scan.npy")
    for part in ("0:  75.0%", "255:  25.0%", "Assumed: Label 0 is pore and 255 is active", "Assumed: A voxel is 1 µm"):
        assert part in said
    assert "labels = { pore = 0, active = 255 }  # ASSUMED" in CASE.read_text()
    assert passes_check()


@pytest.mark.parametrize(("pore", "active", "binder"), [(9, 0, 4), (2, 1, None)])
def test_other_labels_are_listed_and_left_to_the_user(init, capsys, pore, active, binder):
    tifffile.imwrite("scan.tif", pillar(pore, active, binder))
    said = init("scan.tif")
    assert f"{pore}:  75.0% of the voxels" in said
    assert f"{pore}:  75.0% of the voxels" in CASE.read_text()
    assert "To do: " in said
    assert not passes_check()
    assert "say which is which" in capsys.readouterr().err
    given = f"labels = {{ pore = [{pore}], active = [{active}], binder = [{binder or ''}] }}"
    edit("# labels = { pore = [], active = [], binder = [] }", given)
    assert passes_check()


def test_imagejs_voxel_size_is_taken_and_a_printers_resolution_is_not(init):
    header = {"unit": "um", "spacing": 0.8, "axes": "ZYX"}
    tifffile.imwrite("sized.tif", pillar(), imagej=True, resolution=(2, 4), metadata=header)
    assert "A voxel is" not in init("sized.tif")
    assert pc.Case.load(CASE)["positive.voxel_size"] == pytest.approx((0.5e-6, 0.25e-6, 0.8e-6), rel=1e-9, abs=0)
    tifffile.imwrite("plain.tif", pillar(), resolution=(72, 72), resolutionunit="inch")
    assert "Assumed: A voxel is" in init("plain.tif", "--overwrite")


def test_a_section_and_a_folder_of_slices_pass_check(init):
    Image.fromarray(pillar()[:, 4].astype(np.uint8)).save("section.png")
    assert "A 2-D section of 8 x 8 pixels along x and y" in init("section.png")
    assert passes_check()
    Path("slices").mkdir()
    for number, layer in enumerate(pillar()):
        tifffile.imwrite(f"slices/{number}.tif", layer)
    assert "A scan of 8 x 8 x 8 voxels along x, y and z" in init("slices", "--overwrite")
    assert passes_check()


def test_a_large_scan_is_cropped_across_and_says_so(init):
    np.save("scan.npy", np.tile(pillar(), (8, 30, 10)))
    said = init("scan.npy")
    assert "80 x 240 x 64 voxels" in said
    assert "a column of 80 x 125 voxels" in said
    assert pc.Case.load(CASE)["positive.crop"] == {"x": (0, 80), "y": (0, 125)}


@pytest.mark.parametrize(("unit", "name"), [(1.0, "micrometres"), (1e-3, "millimetres"), (1e-6, "metres")])
def test_a_mesh_with_the_regions_own_names_passes_check(init, unit, name):
    write_mesh("cell.msh", unit=unit)
    said = init("cell.msh")
    assert f"Assumed: The file is in {name}, so its longest side is 40 µm" in said
    assert "To do" not in said
    assert passes_check()


def test_other_sets_are_listed_and_left_to_the_user(init, capsys):
    write_mesh("cell.msh", ("electrolyte", "anode", "cathode"))
    said = init("cell.msh")
    assert '"anode": 2 elements, x from 0 to 8, y from 0 to 16' in said
    assert "To do: " in said
    assert not passes_check()
    assert "maps no set to active" in capsys.readouterr().err
    edit("active = []", 'active = ["anode", "cathode"]')
    assert passes_check()


def test_a_sets_name_cannot_add_keys(init):
    names = np.array([1, 1])
    triangles = [("triangle", np.array([[0, 1, 2], [1, 3, 2]]))]
    points = np.array([[0.0, 0, 0], [9, 0, 0], [0, 9, 0], [9, 9, 0]])
    meshio.write("cell.vtu", meshio.Mesh(points, triangles, cell_data={"a&#10;seed = 3 #\x7f": [names]}))
    assert r"a\nseed = 3" in init("cell.vtu")
    assert "seed" not in tomllib.loads(CASE.read_text())["geometry"]


@pytest.mark.parametrize("name", ['a "b" \\c #d \'é电.json', "~/cell.json", "$HOME/[x].json"])
@pytest.mark.parametrize("folder", [".", "cases/new"])
def test_paths_lead_from_the_case_and_move_with_it(init, tmp_path, name, folder):
    file = Path("project", name)
    file.parent.mkdir(parents=True)
    shutil.copy(BPX, file)
    init(file, "-o", Path("project", folder))
    Path("project").rename("moved")
    assert Path(pc.Case.load(Path("moved", folder, CASE))["bpx"]).samefile(Path("moved", name))


def test_a_path_is_right_from_a_linked_folder(init):
    Path("deep/down").mkdir(parents=True)
    Path("link").symlink_to("deep/down")
    shutil.copy(BPX, "cell.json")
    init("cell.json", "-o", "link/cell.toml")
    assert Path(pc.Case.load("link/cell.toml")["bpx"]).samefile("cell.json")


def test_nothing_is_overwritten_unasked(init):
    CASE.write_text("mine")
    SCHEMA.write_text("mine too")
    assert "already exists" in init(code=2)
    assert "is left as it is" in init("-o", "other.toml")
    assert (CASE.read_text(), SCHEMA.read_text()) == ("mine", "mine too")
    assert "Note" not in init("--overwrite")
    assert pc.Case.load(CASE) == pc.Case()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.tif"], "missing.tif: cannot be read: No such file"),
        (["packing"], "use --packing"),
        (["."], "has the slice text.tif, which cannot be read"),
        (["text.csv"], "names no format"),
        (["text.json"], "is not valid JSON"),
        (["text.tif"], "cannot be read as a TIFF"),
        (["text.msh"], "is not a mesh"),
        (["grey.npy"], "not yet segmented"),
        (["fractions.npy"], "not whole numbers"),
        (["flat.npy"], "give a 3-D stack"),
        (["solid.npy"], "only the value 1"),
        (["new\nline.npy"], r"the character '\n'"),
        (["solid.npy", "--packing"], "already is one"),
        (["-o", "text.json"], "ends in .toml"),
        (["-o", "text.csv/cell.toml"], "text.csv is a file"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(init, arguments, cause):
    for suffix in ("csv", "json", "tif", "msh"):
        Path(f"text.{suffix}").write_text("some words")
    grey = np.arange(64).reshape(4, 4, 4)
    arrays = {"grey": grey, "fractions": grey / 7, "flat": grey[0, 0], "solid": grey**0, "new\nline": pillar()}
    for name, voxels in arrays.items():
        np.save(name, voxels)
    before = set(Path().iterdir())
    assert cause in init(*arguments, code=2)
    assert set(Path().iterdir()) == before


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("images/nmc_three_phase_96.tif", ["0:  44.4%", "85:  40.5%", "170:  15.0%", "To do"]),
        ("meshes/2D_R10_labeled.inp", ['"EB4": 186 elements', "micrometres", "To do"]),
        ("bpx/nmc_pouch_cell_BPX.json", ["12.5 Ah pouch cell", "Next"]),
    ],
)
def test_public_files_are_described(init, name, parts):
    said = init(real_file(name))
    assert [part for part in parts if part not in said] == []
