"""The formats that a scan may come in."""

import contextlib

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from stacks import pillars, scan_of

import particlecell as pc
from particlecell.case.case import sections_of
from particlecell.case.changes import function_samples
from particlecell.geometry.voxels import scans

VALUES = np.random.default_rng(0).choice(np.array([0, 85, 170], dtype=np.uint8), (12, 6, 7))  # at [z, y, x]
SHAPE = {"positive.image_shape": [7, 6, 12]}


def read(path, changes=None):
    """At [z, y, x], with the labels of the file."""
    case = sections_of(scan_of(path.parent, pillars(), {"positive.image": path} | (changes or {})))
    return 85 * scans.phases(case, scans.windows(case)["positive"]).T


def hdf5(path, arrays, **options):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, **options)


def late_matlab(path, values):
    pytest.importorskip("matio").save_to_mat(str(path), {"phases": values, "name": "NMC"}, version="v7.3")


def slices(path, values, name="slice_{}.tif", first=1):
    path.mkdir()
    for number, layer in enumerate(values, first):
        Image.fromarray(layer).save(path / name.format(number))
    for litter in ("Thumbs.db", "scan.log", f"._{name.format(1)}"):
        (path / litter).write_text("no slice")


FORMATS = {
    "scan.h5": (lambda path, values: hdf5(path, {"data": values, "voxel": [1, 1, 1], "name": "NMC"}), {}),
    "nested.hdf5": (lambda path, values: hdf5(path, {"t0/labels": values[None, ..., None]}, compression="lzf"), {}),
    "two.h5": (lambda path, values: hdf5(path, {"a": 0 * values, "b/c": values}), {"positive.image_dataset": "/b/c"}),
    "scan.mat": (lambda path, values: scipy.io.savemat(path, {"phases": 1.0 * values, "voxel": 0.4, "name": "x"}), {}),
    "late.mat": (late_matlab, {}),
    "scan.raw": (lambda path, values: values.tofile(path), SHAPE | {"positive.image_type": "uint8"}),
    "scan.xyz": (
        lambda path, values: values.astype(">u2").tofile(path),
        SHAPE | {"positive.image_type": "uint16 big-endian"},
    ),
    "tiffs": (slices, {}),
    "pngs": (lambda path, values: slices(path, values, "NMC532 {:04}.PNG", 0), {}),
    "bitmaps": (lambda path, values: slices(path, values, "{}.bmp", 95), {}),
    "stack.tif": (tifffile.imwrite, {}),
    "one page.tif": (lambda path, values: tifffile.imwrite(path, values, imagej=True, truncate=True), {}),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_voxels_whole_and_cropped(tmp_path, name):
    write, keys = FORMATS[name]
    write(tmp_path / name, VALUES)
    assert np.array_equal(read(tmp_path / name, keys), VALUES)
    part = {"positive.crop": {"x": [1, 6], "y": [2, 6], "z": [3, 11]}, "positive.image_axis": "-z"}
    assert np.array_equal(read(tmp_path / name, keys | part), VALUES[10:2:-1, 2:6, 1:6])


def saved(mode):
    return lambda path, values: Image.fromarray(values).convert(mode).save(path)


SECTIONS = {
    **{f"{mode}.png": saved(mode) for mode in ("L", "LA", "P", "RGB", "RGBA", "I;16")},
    "grey.bmp": saved("L"),
    "grey.tif": tifffile.imwrite,
    "opaque.tif": saved("RGBA"),
    "colour.tif": lambda path, values: tifffile.imwrite(path, np.stack([values] * 3, axis=-1)),
    "section.npy": np.save,
    "section.h5": lambda path, values: hdf5(path, {"data": values}),
    "section.mat": lambda path, values: scipy.io.savemat(path, {"phases": values}),
    "late.mat": late_matlab,
}


@pytest.mark.parametrize("name", SECTIONS)
def test_every_format_gives_the_same_section(tmp_path, name):
    SECTIONS[name](tmp_path / name, VALUES[:, 0])
    assert np.array_equal(read(tmp_path / name), VALUES[:, :1])


def slices_and(change):
    def write(path, values):
        slices(path, values)
        change(path)

    return write


@pytest.mark.parametrize(
    ("name", "write", "keys", "words"),
    [
        ("a_7x6x12.raw", FORMATS["scan.raw"][0], {}, 'image_shape = [7, 6, 12] and positive.image_type = "uint8"'),
        ("scan.raw", FORMATS["scan.raw"][0], SHAPE | {"positive.image_type": "int16"}, "has 504 bytes, and"),
        ("scan.raw", FORMATS["scan.raw"][0], {"positive.image_shape": [504]}, "the number of voxels along x, y and z"),
        ("scan.xyz", FORMATS["scan.raw"][0], {}, "If it holds voxels with no header, give positive.image_shape"),
        ("two.h5", FORMATS["two.h5"][0], {}, 'set positive.image_dataset to one of "a" (12, 6, 7), "b/c"'),
        ("two.h5", FORMATS["two.h5"][0], {"positive.image_dataset": "c"}, 'has no array "c"'),
        ("no.mat", lambda path, values: scipy.io.savemat(path, {"a": {"b": values}}), {}, "holds no 2-D or 3-D array"),
        ("a.jpg", lambda path, values: Image.fromarray(values[0]).save(path), {}, "is a JPEG"),
        ("a.png", lambda path, values: Image.fromarray(values[..., :3].copy()).save(path), {}, "is in colour"),
        ("s", lambda path, values: path.mkdir(), {}, "is a folder with no slices"),
        ("s", slices_and(lambda path: (path / "slice_5.tif").unlink()), {}, "between slice_4.tif and slice_6.tif"),
        ("s", slices_and(lambda path: (path / "slice_05.tif").touch()), {}, "holds one slice twice"),
        ("s", slices_and(lambda path: (path / "preview.png").touch()), {}, "holds preview.png among slices"),
        ("s", slices_and(lambda path: (path / "slice_13.tif").touch()), {}, "slice_13.tif, which cannot be read"),
        ("s", slices_and(lambda path: tifffile.imwrite(path / "slice_3.tif", VALUES[0].T)), {}, "slices of two sizes"),
        ("s", slices_and(lambda path: tifffile.imwrite(path / "slice_3.tif", VALUES)), {}, "a stack and not one slice"),
        ("s", lambda path, values: slices(path, values, "{0}_{0}.tif"), {}, "differ in several numbers"),
    ],
)
def test_a_file_that_is_not_clear_is_refused_with_its_cure(tmp_path, name, write, keys, words):
    write(tmp_path / name, VALUES)
    with pytest.raises(pc.InputError) as error:
        read(tmp_path / name, keys)
    assert words in str(error.value)


def test_a_paused_run_would_notice_a_changed_slice(tmp_path):
    slices(tmp_path / "s", VALUES)
    case = scan_of(tmp_path, pillars(), {"positive.image": tmp_path / "s"})
    before = function_samples(case)
    (tmp_path / "s" / "scan.log").write_text("more")
    assert function_samples(case) == before
    tifffile.imwrite(tmp_path / "s" / "slice_12.tif", VALUES[0])
    assert function_samples(case) != before


def test_the_keys_of_a_raw_file_are_stored(tmp_path):
    VALUES.tofile(tmp_path / "scan.raw")
    case = scan_of(tmp_path, pillars(), {"positive.image": tmp_path / "scan.raw"} | FORMATS["scan.raw"][1])
    case.save(tmp_path / "case.toml")
    assert pc.Case.load(tmp_path / "case.toml")["positive.image_shape"] == (7, 6, 12)


@settings(max_examples=60)
@given(st.sampled_from(["L.png", "grey.bmp", "section.h5", "section.mat"]), st.floats(0, 1, allow_subnormal=False))
def test_a_file_that_is_cut_off_gives_its_voxels_or_an_input_error(tmp_path_factory, name, share):
    path = tmp_path_factory.mktemp("cut") / name
    SECTIONS[name](path, VALUES[:, 0])
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])
    with contextlib.suppress(pc.InputError):
        assert np.array_equal(read(path), VALUES[:, :1])
