"""Read an MFEM mesh. Its sets are the elements' attributes."""

import re
from collections import defaultdict

import numpy as np

from particlecell.errors import InputError
from particlecell.geometry.imported.words import Words
from particlecell.geometry.simplices import Array

# By MFEM's number: meshio's name, and the corners, which both put in the same order.
_SHAPES = dict(
    enumerate(
        [("line", 2), ("triangle", 3), ("quad", 4), ("tetra", 4), ("hexahedron", 8), ("wedge", 6), ("pyramid", 5)], 1
    )
)
_CURE = "save it from MFEM as a conforming mesh with straight edges, in one piece"


def read_mfem(text: str) -> tuple[Array, list[tuple[str, Array]], Array, dict[str, Array]]:
    """Points, blocks of elements, each element's attribute, and the attributes of each named set."""
    if not re.match(r"\s*MFEM mesh v1\.[0-3]\b", text) or "mfem_serial_mesh_end" in text:
        raise InputError(f"is an MFEM mesh that is parallel, non-conforming, inline or of NURBS; {_CURE}")
    words, by_shape = Words(text, "an MFEM mesh"), defaultdict[str, list[Array]](list)
    words.skip_past("elements")
    for _ in range(words.whole()):
        attribute, number = words.whole(), words.whole()
        if number not in _SHAPES:
            raise words.fault(f"has elements of the unknown geometry {number}")
        shape, corners = _SHAPES[number]
        by_shape[shape].append(np.append(attribute, words.numbers(corners)))
    if not by_shape:
        raise words.fault("has no elements")
    rows = {shape: np.array(elements) for shape, elements in by_shape.items()}
    blocks = [(shape, table[:, 1:]) for shape, table in rows.items()]
    return _points(words), blocks, np.concatenate([table[:, 0] for table in rows.values()]), _named_sets(text)


def _points(words: Words) -> Array:
    words.skip_past("vertices")
    count = words.whole()
    if words.peek() != "nodes":
        dimension = words.whole()
        return words.numbers(count * dimension, float).reshape(count, dimension)
    # The positions are a field. In a continuous one, the vertices' values come first.
    words.skip_past("FiniteElementCollection:")
    if not (space := words.take(1)[0]).startswith(("H1_", "Linear", "Quadratic", "Cubic")):
        raise InputError(f"is an MFEM mesh whose nodes are in the space {space:.40}, as a periodic one's are; {_CURE}")
    words.skip_past("VDim:")
    dimension = words.whole()
    words.skip_past("Ordering:")
    by_node, values = words.whole(), []
    while words.peek() not in ("", "mfem_mesh_end"):
        values.append(words.numbers(1, float)[0])
    return (np.reshape(values, (-1, dimension)) if by_node else np.reshape(values, (dimension, -1)).T)[:count]


def _named_sets(text: str) -> dict[str, Array]:
    section = re.search(r"^\s*attribute_sets\s(.*?)^\s*boundary\s", text, re.MULTILINE | re.DOTALL)
    lines = re.findall(r'"([^"\n]*)"\s+\d+([\d \t]*)', section[1] if section else "")
    return {name: np.array(numbers.split(), dtype=int) for name, numbers in lines}
