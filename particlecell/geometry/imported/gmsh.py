"""Gmsh's physical groups. meshio fails on version 4 where an entity is in none, as after Mesh.SaveAll.

So the section that lists each entity's groups is read here, and meshio gets the file without it.
"""

import io
import re

import numpy as np

from particlecell.errors import InputError
from particlecell.geometry.imported.words import Words
from particlecell.geometry.simplices import Array
from particlecell.text import decode

Groups = dict[tuple[int, int], list[int]]  # by an entity's dimension and number, those that it is in


def without_entities(content: bytes) -> tuple[bytes, Groups]:
    """The file as meshio can read it, and the groups that have been taken out."""
    header = re.search(r"\$MeshFormat\s+([\d.]+)\s+(\d)\s+(\d+)", decode(content[:256]))
    if not header:
        return content, {}
    version, is_binary, size = header[1], header[2] == "1", int(header[3])
    if not is_binary:  # an editor may have saved it
        lines = (line.strip() for line in decode(content).split("\n"))
        content = "".join(f"{line}\n" for line in lines if line).encode()
    if version == "4":  # that is 4.0, which meshio would take for 4.1
        content, version = content.replace(b"$MeshFormat\n4 ", b"$MeshFormat\n4.0 ", 1), "4.0"
    if b"\n$PartitionedEntities\n" in content:
        raise InputError("is a partitioned Gmsh mesh; save it in one piece")
    start, end = content.find(b"\n$Entities\n"), content.find(b"\n$EndEntities")
    if not 0 <= start < end:
        return content, {}
    section = content[start + len(b"\n$Entities\n") : end]
    return content[:start] + content[end + len(b"\n$EndEntities") :], _groups(section, version, is_binary, size)


def _groups(section: bytes, version: str, is_binary: bool, size: int) -> Groups:
    stream, words = io.BytesIO(section), Words("" if is_binary else decode(section), "a Gmsh mesh")

    def numbers(count: int, kind: str) -> Array:
        if is_binary:
            return np.frombuffer(stream.read(count * np.dtype(kind).itemsize), kind, count)
        return words.numbers(count, kind)

    def counted() -> list[int]:
        return np.abs(numbers(int(numbers(1, f"u{size}")[0]), "i4")).tolist()  # a sign is an orientation

    groups = {}
    for dimension, count in enumerate(numbers(4, f"u{size}")):
        for _ in range(count):
            entity = int(numbers(1, "i4")[0])
            numbers(3 if dimension == 0 and version != "4.0" else 6, "f8")  # its place
            groups[dimension, entity] = counted()
            if dimension:
                counted()  # its boundary
    return groups
