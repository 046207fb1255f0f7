"""Read a COMSOL text mesh, `.mphtxt`. Its sets are its domains, and any selections of domains."""

import re

import numpy as np

from particlecell.errors import InputError
from particlecell.geometry.imported.words import Words
from particlecell.geometry.simplices import Array

# By dimension: meshio's name, and the corners in its order. COMSOL numbers a square's corners row by row.
_SHAPES = {
    2: {"tri": ("triangle", [0, 1, 2]), "quad": ("quad", [0, 1, 3, 2])},
    3: {
        "tet": ("tetra", [0, 1, 2, 3]),
        "pyr": ("pyramid", [0, 1, 3, 2, 4]),
        "prism": ("wedge", [0, 1, 2, 3, 4, 5]),
        "hex": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
    },
}
_WITHOUT_PARAMETERS = 4  # the first version of the class Mesh whose elements have none
_OBJECT = re.compile(r"^[ \t]*(?:4 (Mesh)|9 (Selection))[ \t]*(?:#.*)?$", re.MULTILINE)


def read_comsol(text: str) -> tuple[Array, list[tuple[str, Array]], Array, dict[str, Array]]:
    """Points, blocks of elements, each element's domain, and the domains of each selection."""
    parts = _OBJECT.split(text)
    meshes = [body for is_mesh, body in zip(parts[1::3], parts[3::3], strict=True) if is_mesh]
    if len(meshes) != 1:
        raise InputError(f"holds {len(meshes)} COMSOL meshes; export one mesh, and not the geometry, as .mphtxt")
    words = Words(meshes[0], "a COMSOL mesh")
    version, dimension, count, lowest = words.numbers(4).tolist()
    if dimension not in _SHAPES:
        raise words.fault(f"has {dimension} dimensions, and not 2 or 3")
    points = words.numbers(count * dimension, float).reshape(count, dimension)
    shapes, blocks, domains = _SHAPES[dimension], [], []
    while name := words.skip_past(*shapes, *(f"{name}2" for name in shapes)):  # a 2 marks the second order
        (shape, corners), each, count = shapes[name.removesuffix("2")], words.whole(), words.whole()
        blocks.append((shape, words.numbers(count * each).reshape(count, each)[:, corners] - lowest))
        if version < _WITHOUT_PARAMETERS:
            words.take(words.whole() * words.whole())
        if not words.peek() or words.whole() != count:
            raise words.fault("does not say which domain each element is in, as its geometric entity information does")
        domains.append(words.numbers(count))
    if not blocks:
        raise words.fault("has no elements in its domains")
    selections = [_selection(body) for is_mesh, body in zip(parts[1::3], parts[3::3], strict=True) if not is_mesh]
    return points, blocks, np.concatenate(domains), {name: held for name, of, held in selections if of == dimension}


def _selection(body: str) -> tuple[str, int, Array]:
    """Its label, its dimension and its entities. A text is its length and then its letters, which may hold a #."""
    if not (found := re.match(r"\s*(?:#.*\s*)*\d+[ \t]*(?:#.*)?\s+(\d+) (.*)", body)):
        raise InputError("is a COMSOL mesh with a damaged selection; export it again")
    words = Words(body[found.end() :], "a COMSOL mesh")
    words.take(2)  # the mesh's tag
    return found[2][: int(found[1])], words.whole(), words.numbers(words.whole())
