"""Cases with users' meshes. Most are drawn as text, with the negative collector on the left."""

import numpy as np
from helpers import real_file

import particlecell as pc

NAMES = {".": "pores", "A": "grains", "b": "glue", "C": "metal", "s": "fibres", "S": "silicon"}
REGIONS = {
    "electrolyte": ["pores"],
    "active": ["grains"],
    "binder": ["glue"],
    "collector": ["metal"],
    "separator": ["fibres"],
}
CELL = """
CCAAbAA..s..AAbAC
CCAAbAA..s..AAbAC
CC..............C
CC..............C
"""


def drawn(text=CELL, layers=0, rows=()):
    """Points, the nodes of quadrilaterals or hexahedra, and each one's letter. `rows` replace the last lines."""
    lines = text.split()
    letters = np.array([list(line) for line in [*lines[: len(lines) - len(rows)], *rows]])
    shape = (letters.shape[0] + 1, *([layers + 1] if layers else []), letters.shape[1] + 1)
    numbers, points = np.arange(np.prod(shape)).reshape(shape), np.indices(shape).reshape(len(shape), -1).T * 1.0
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [(*pair, level) for level in (0, 1) for pair in ring] if layers else ring
    nodes = [
        numbers[tuple(slice(step, count - 1 + step) for step, count in zip(at, shape, strict=True))] for at in corners
    ]
    letters = np.repeat(letters[:, None], layers, axis=1) if layers else letters
    return (
        np.pad(points, ((0, 0), (0, 3 - len(shape)))),
        np.stack(nodes, axis=-1).reshape(-1, len(corners)),
        letters.ravel(),
    )


def as_abaqus(points, nodes, letters, kind=None):
    kind = kind or {3: "CPE3", 4: "CPE4R", 8: "C3D8R"}[nodes.shape[1]]
    lines = ["*HEADING", "*NODE", *(f"{n}, {x!r}, {y!r}, {z!r}" for n, (x, y, z) in enumerate(points.tolist(), 1))]
    for letter in np.unique(letters):
        lines.append(f"*ELEMENT, TYPE={kind}, ELSET={NAMES[letter]}")
        lines += [", ".join(map(str, [n + 1, *nodes[n] + 1])) for n in np.flatnonzero(letters == letter)]
    return "\n".join(lines) + "\n"


def case_of(folder, parts=None, values=None, text=None):
    parts = parts or drawn()
    (folder / "cell.inp").write_text(text or as_abaqus(*parts))
    regions = {key: names for key, names in REGIONS.items() if names[0] in map(NAMES.get, set(parts[2]))}
    geometry = {"kind": "mesh", "file": folder / "cell.inp", "regions": regions}
    return pc.Case().with_values({"geometry": geometry} | (values or {}))


def moved(node, to):
    points, nodes, letters = drawn()
    points[node, :2] = to
    return points, nodes, letters


def authors_case():
    """With the mesh that the paper's authors published, which is a real file."""
    regions = {"active": "EB1", "electrolyte": "EB2", "binder": "EB3", "collector": "EB3", "separator": "EB4"}
    return pc.Case().with_values(
        {"geometry": {"kind": "mesh", "file": real_file("meshes/2D_R10_labeled.inp"), "regions": regions}}
    )
