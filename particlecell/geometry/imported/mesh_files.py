"""Read a mesh file's elements and sets. meshio reads those formats that it knows, unless it loses their sets."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from particlecell.errors import InputError
from particlecell.geometry.imported.abaqus import read_abaqus
from particlecell.geometry.imported.comsol import read_comsol
from particlecell.geometry.imported.gmsh import Groups, without_entities
from particlecell.geometry.imported.mfem import read_mfem
from particlecell.text import decode

Array = NDArray[Any]
Blocks = list[tuple[str, Array]]  # meshio's name for a kind of element, and the nodes of some
Sets = dict[str, Array]  # of elements, which are numbered through all blocks

# Each shape's dimension, its corners, and the simplices that it becomes.
SHAPES = {
    "triangle": (2, 3, 1),
    "quad": (2, 4, 2),
    "tetra": (3, 4, 1),
    "pyramid": (3, 5, 2),
    "wedge": (3, 6, 3),
    "hexahedron": (3, 8, 6),
}
_EXODUS = {
    "TRI": "triangle",
    "QUA": "quad",
    "SHE": "quad",
    "TET": "tetra",
    "PYR": "pyramid",
    "WED": "wedge",
    "HEX": "hexahedron",
}
_EXODUS_ENDINGS = (".e", ".exo", ".ex2", ".exii", ".g", ".gen")
_CURE = "if it is whole, export it in another format, such as Gmsh's .msh 4.1"
_OWN_ENDINGS = (*_EXODUS_ENDINGS, ".mphtxt", ".mfem")
_LOST_GROUPS = (
    "The file's physical groups are empty, as Gmsh leaves them in version 2 under Mesh.SaveAll, so its sets are "
    "Gmsh's elementary entities, whose numbers differ. To keep the groups, save it as version 4.1"
)
_MOST_TAGS = 10_000  # an array with more values numbers the elements, and holds no sets


@dataclass(frozen=True)
class Elements:
    """Those of the highest dimension, with their corners alone. `aliases` are other names for some of the sets."""

    points: Array
    blocks: Blocks
    sets: Sets
    aliases: dict[str, list[str]]
    caution: str = ""  # a sentence, if the sets may not be those that the user means

    @property
    def count(self) -> int:
        return sum(len(nodes) for _, nodes in self.blocks)

    @property
    def size(self) -> tuple[int, int]:
        """The dimension, and the number of simplices."""
        return SHAPES[self.blocks[0][0]][0], sum(SHAPES[shape][2] * len(nodes) for shape, nodes in self.blocks)


def is_mesh_file(path: Path) -> bool:
    """By its ending alone."""
    import meshio

    return path.name.lower().endswith((*_OWN_ENDINGS, *meshio.extension_to_filetypes))


def read_elements(path: Path) -> Elements:
    try:
        return _read(path)
    except InputError as error:
        reason = str(error)
    except MemoryError:
        reason = "does not fit in memory, or is damaged"
    except Exception as error:  # each format's reader has errors of its own
        reason = f"cannot be read as a mesh ({type(error).__name__}: {error}); {_CURE}"
    raise InputError(f"geometry.file: {path}: {reason}")


def _read(path: Path) -> Elements:
    suffix = path.suffix.lower()
    aliases: dict[str, list[str]] = defaultdict(list)
    with path.open("rb") as file:
        start, caution = decode(file.read(256)), ""
    if start.lstrip().startswith("MFEM "):  # Medit's files have the same ending
        points, blocks, sets = _numbered("attribute", *read_mfem(decode(path.read_bytes())), aliases)
    elif suffix == ".mphtxt":
        points, blocks, sets = _numbered("domain", *read_comsol(decode(path.read_bytes())), aliases)
    elif suffix in (".mph", ".mphbin"):
        raise InputError("is a binary file of COMSOL; export the mesh as text, .mphtxt")
    elif suffix == ".inp":
        points, blocks, sets = read_abaqus(path)
    elif suffix in _EXODUS_ENDINGS:
        points, blocks, sets = _exodus(path, aliases)
    else:
        mesh, groups = _meshio_mesh(path, start)
        points, blocks, sets = _of_meshio(mesh, groups, aliases)
        tags = mesh.cell_data.get("gmsh:physical")
        if mesh.field_data and tags is not None and not any(map(np.any, tags)):
            caution = _LOST_GROUPS

    shapes = [re.sub(r"\d+$", "", kind) for kind, _ in blocks]
    if odd := [shape for shape in shapes if shape not in (*SHAPES, "vertex", "line")]:
        raise InputError(f"has {odd[0]} elements; use triangles, quadrilaterals, tetrahedra or hexahedra")
    dimensions = [
        SHAPES.get(shape, (0,))[0] * bool(len(nodes)) for shape, (_, nodes) in zip(shapes, blocks, strict=True)
    ]
    if not any(dimensions):
        raise InputError("has no elements of 2 or 3 dimensions; mesh its surfaces or volumes, and export those")
    kept = np.repeat(np.array(dimensions) == max(dimensions), [len(nodes) for _, nodes in blocks])
    numbers = np.cumsum(kept) - 1
    sets = {name: numbers[np.unique(members[kept[members]])] for name, members in sets.items() if kept[members].any()}
    blocks = [
        (shape, np.asarray(nodes, dtype=np.int64)[:, : SHAPES[shape][1]])
        for shape, (_, nodes), dimension in zip(shapes, blocks, dimensions, strict=True)
        if dimension == max(dimensions)
    ]
    points = np.asarray(points, dtype=float)
    if any(nodes.min() < 0 or nodes.max() >= len(points) for _, nodes in blocks) or not np.isfinite(points).all():
        raise InputError("has elements whose nodes are missing or have no position; export it again")
    if not sets:
        sets = dict(_by_block(blocks))
    known = {alias: [name for name in names if name in sets] for alias, names in aliases.items()}
    return Elements(points, blocks, sets, {alias: names for alias, names in known.items() if names}, caution)


def _by_block(blocks: Blocks) -> Iterator[tuple[str, Array]]:
    ends = np.cumsum([0, *(len(nodes) for _, nodes in blocks)])
    return ((f"block {number}", np.arange(*ends[number - 1 : number + 1])) for number in range(1, len(ends)))


def _numbered(
    noun: str, points: Array, blocks: Blocks, numbers: Array, named: Sets, aliases: dict[str, list[str]]
) -> tuple[Array, Blocks, Sets]:
    """Each element has a number, and the `named` sets are of those numbers."""
    sets = {name: np.flatnonzero(np.isin(numbers, held)) for name, held in named.items()}
    for number in np.unique(numbers):
        sets[f"{noun} {number}"] = np.flatnonzero(numbers == number)
        aliases[str(number)].append(f"{noun} {number}")
    return points, blocks, sets


def _exodus(path: Path, aliases: dict[str, list[str]]) -> tuple[Array, Blocks, Sets]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it may be built against another NumPy
        import netCDF4

    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        held = file.variables
        if "coord" in held:
            points = held["coord"][:].T
        else:
            points = np.column_stack([held[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in held])
        numbers = sorted(int(name[7:]) for name in held if re.fullmatch(r"connect\d+", name))
        connections = [held[f"connect{number}"] for number in numbers]
        kinds = [str(one.elem_type).upper() for one in connections]
        blocks = [(_EXODUS.get(kind[:3], "line"), one[:] - 1) for kind, one in zip(kinds, connections, strict=True)]
        ids = [int(held["eb_prop1"][number - 1]) if "eb_prop1" in held else number for number in numbers]
        names = [held["eb_names"][number - 1].tobytes() if "eb_names" in held else b"" for number in numbers]
    sets: Sets = {}
    for (_, members), number, raw in zip(_by_block(blocks), ids, names, strict=True):
        name = decode(raw.partition(b"\0")[0]).strip() or f"block {number}"
        sets[name] = np.concatenate([sets.get(name, members[:0]), members])
        for alias in (str(number), f"EB{number}", f"block {number}"):
            aliases[alias].append(name)
    return points, blocks, sets


def _of_meshio(mesh: Any, groups: Groups, aliases: dict[str, list[str]]) -> tuple[Array, Blocks, Sets]:
    blocks = [(block.type, block.data) for block in mesh.cells]
    starts, sets = np.cumsum([0, *(len(nodes) for _, nodes in blocks)]), {}
    for name, parts in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            members = [
                start + np.asarray(part, dtype=int)
                for start, part in zip(starts, parts, strict=False)
                if part is not None
            ]
            sets[name] = np.concatenate([starts[:0], *members])
    top = max((block.dim for block in mesh.cells), default=0)
    is_top = np.repeat([block.dim == top for block in mesh.cells], np.diff(starts))
    arrays = {
        name: parts
        for name, parts in mesh.cell_data.items()
        if all(np.ndim(part) == 1 or np.shape(part)[1:] == (1,) for part in parts)
    }

    def add(array: str, tag: int, chosen: Array) -> None:
        names = _names_of(mesh, array, tag, top)
        for name in names or [f"{array}={tag}"]:
            sets[name] = np.union1d(sets.get(name, starts[:0]), np.flatnonzero(is_top & chosen))
        for alias in (str(tag), f"{array}={tag}"):
            aliases[alias] += names[:1] or [f"{array}={tag}"]

    entities_of = defaultdict[int, list[int]](list)
    for (dimension, entity), tags_of_entity in groups.items():
        for tag in tags_of_entity if dimension == top else ():
            entities_of[tag].append(entity)
    if entities_of:
        entities = np.concatenate(arrays.pop("gmsh:geometrical"))
        for tag, held in sorted(entities_of.items()):
            add("gmsh:physical", tag, np.isin(entities, held))
    elif any(np.any(part) for part in arrays.get("gmsh:physical", ())):
        arrays.pop("gmsh:geometrical", None)
    for array, parts in arrays.items():
        values = np.concatenate([np.ravel(part) for part in parts])
        if values.dtype.kind not in "iuf" or len(values) != starts[-1] or (values != np.round(values)).any():
            continue
        tags = np.unique(values[is_top])
        if len(tags) > _MOST_TAGS or (array == "gmsh:physical" and not tags.any()):
            continue
        for tag in map(int, tags):
            add(array, tag, values == tag)
    return mesh.points, blocks, sets


def _names_of(mesh: Any, array: str, tag: int, dimension: int) -> list[str]:
    if array == "cell_tags":  # MED's families
        return list(getattr(mesh, "cell_tags", {}).get(tag, ()))
    named = mesh.field_data if array in ("gmsh:physical", "netgen:index") else {}
    return [name for name, value in named.items() if np.ravel(value).tolist() == [tag, dimension]]


def _meshio_mesh(path: Path, start: str) -> tuple[Any, Groups]:
    """`start` is that of the file's text."""
    import meshio

    suffixes = ["".join(path.suffixes[start:]).lower() for start in range(len(path.suffixes))]
    formats = [name for suffix in suffixes for name in meshio.extension_to_filetypes.get(suffix, ())]
    if not formats:
        endings = " ".join(sorted({*meshio.extension_to_filetypes, *_OWN_ENDINGS}))
        raise InputError(f"has an ending that names no format; use one of {endings}")
    said, groups = io.StringIO(), Groups()
    with TemporaryDirectory() as folder, redirect_stdout(said), redirect_stderr(said), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if "gmsh" in formats and "$MeshFormat" in start:
            content, groups = without_entities(path.read_bytes())
            formats, path = ["gmsh"], Path(folder, "plain.msh")
            path.write_bytes(content)
        for name in formats:
            try:
                return meshio.read(path, name), groups
            except SystemExit:  # that is how meshio reports a file of another format
                continue
    raise InputError(f"is not a mesh in the format {' or '.join(formats)}; {_CURE}")
