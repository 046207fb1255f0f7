"""Read the nodes, elements and element sets of an Abaqus input file.

meshio's reader keeps only the last block of nodes, stops a block at a comment, and gives a set the wrong elements
where blocks share a set or have none.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from particlecell.errors import InputError
from particlecell.text import decode

Array = NDArray[Any]
_SOLID = re.compile(r"[A-Z]*C3D(\d+)\w*")
_FLAT = re.compile(r"(?:CPEG?|CPS|C?G?CAX|[A-Z]*C2D|DCAX|D?S|STRI|S?F?M3D|R3D)(\d)\w*")
_SOLIDS = {
    4: "tetra",
    10: "tetra",
    5: "pyramid",
    6: "wedge",
    15: "wedge",
    8: "hexahedron",
    20: "hexahedron",
    27: "hexahedron",
}
_FLATS = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_DEEPEST = 8  # files that include each other


@dataclass
class _Card:
    keyword: str
    options: dict[str, str]
    place: str
    lines: list[list[str]] = field(default_factory=list)


@dataclass
class _Part:
    nodes: dict[int, list[float]] = field(default_factory=dict)
    blocks: list[tuple[str, Array]] = field(default_factory=list)  # each row starts with the element's number
    sets: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    move: list[list[float]] = field(default_factory=list)  # an instance's

    def instance(self, move: list[list[float]]) -> "_Part":
        sets = defaultdict(list, {name: list(members) for name, members in self.sets.items()})
        return _Part(dict(self.nodes), list(self.blocks), sets, move)


def read_abaqus(path: Path) -> tuple[Array, list[tuple[str, Array]], dict[str, Array]]:
    """Points, blocks and sets, as `mesh_files` has them. Each instance of a part is put in its place."""
    parts, instances, loose = dict[str, _Part](), dict[str, _Part](), _Part()
    current = loose
    for card in _cards(path):
        name = card.options.get("NAME", "").upper()
        try:
            if card.keyword == "PART":
                current = parts[name] = _Part()
            elif card.keyword == "INSTANCE":
                part = parts[card.options["PART"].upper()]
                current = instances[name] = part.instance([[float(number) for number in line] for line in card.lines])
            elif card.keyword in ("ENDPART", "ENDINSTANCE"):
                current = loose
            elif card.keyword == "NODE":
                current.nodes |= {int(n): [*map(float, rest[:3]), 0.0, 0.0][:3] for n, *rest in card.lines}
            elif card.keyword == "ELEMENT":
                _add_elements(current, card)
            elif card.keyword == "ELSET":
                _add_set(instances.get(card.options.get("INSTANCE", "").upper(), current), instances, card)
        except (ValueError, KeyError, IndexError, OverflowError) as error:
            raise InputError(
                f"the *{card.keyword} block at {card.place} cannot be read ({error}); export it again"
            ) from None
    bodies = {name: part for name, part in (instances or parts).items() if part.blocks}
    for name, part in bodies.items() if len(bodies) > 1 else ():  # parts often have sets of the same name
        part.sets |= {f"{name}.{own}": members for own, members in part.sets.items()}
        part.sets.setdefault(name, [number for _, rows in part.blocks for number in rows[:, 0].tolist()])
    return _joined([*bodies.values(), *([loose] if loose.blocks else [])])


def files(path: Path) -> list[Path]:
    """It and those that it includes."""
    return list(dict.fromkeys([path, *(file for _, _, file in _lines(path))]))


def _lines(path: Path, depth: int = 0) -> Iterator[tuple[str, int, Path]]:
    pending = ""
    for number, line in enumerate(decode(path.read_bytes()).split("\n"), 1):
        line, pending = pending + line.strip(), ""
        if not line or line.startswith("**"):
            continue
        if (
            line.startswith("*")
            and line.endswith(",")
            and not re.match(r"\*\s*(node|heading)\s*,$", line, re.IGNORECASE)
        ):
            pending = line
        elif included := re.fullmatch(r"\*\s*include\s*,\s*input\s*=(.*)", line, re.IGNORECASE):
            if depth == _DEEPEST:
                raise InputError(f"line {number} of {path.name} includes files without end")
            yield from _lines(path.parent / included[1].strip(' "'), depth + 1)
        else:
            yield line, number, path


def _cards(path: Path) -> list[_Card]:
    cards: list[_Card] = []
    for line, number, file in _lines(path):
        words = [word.strip().strip('"') for word in line.split(",") if word.strip()]
        if line.startswith("*"):
            options = {
                key.strip().upper(): value.strip(' "') for key, _, value in (word.partition("=") for word in words[1:])
            }
            cards.append(_Card(re.sub(r"[*\s]", "", words[0]).upper(), options, f"line {number} of {file.name}"))
        elif cards and words:
            cards[-1].lines.append(words)
    return cards


def _add_elements(part: _Part, card: _Card) -> None:
    kind = card.options["TYPE"].upper()
    solid, flat = _SOLID.fullmatch(kind), _FLAT.fullmatch(kind)
    if (match := solid or flat) is None:  # beams, trusses and the like
        return
    rows = np.array([int(word) for line in card.lines for word in line], dtype=np.int64).reshape(-1, int(match[1]) + 1)
    part.blocks.append(((_SOLIDS if solid else _FLATS)[int(match[1])], rows))
    if "ELSET" in card.options:
        part.sets[card.options["ELSET"]] += rows[:, 0].tolist()


def _add_set(part: _Part, instances: dict[str, _Part], card: _Card) -> None:
    name = card.options["ELSET"]
    for line in card.lines:
        if "GENERATE" in card.options:
            last = max((int(rows[:, 0].max(initial=0)) for _, rows in part.blocks), default=0)
            part.sets[name] += range(max(0, int(line[0])), min(int(line[1]), last) + 1, int([*line, "1"][2]))
            continue
        for word in line:
            instance, _, member = word.rpartition(".")
            owner, member = (instances[instance.upper()], member) if instance.upper() in instances else (part, word)
            others = (
                [] if member.isdigit() else [held for key, held in owner.sets.items() if key.upper() == member.upper()]
            )
            owner.sets[name] += [int(member)] if member.isdigit() else [number for held in others for number in held]


def _joined(parts: list[_Part]) -> tuple[Array, list[tuple[str, Array]], dict[str, Array]]:
    points, blocks, sets = np.zeros((0, 3)), list[tuple[str, Array]](), defaultdict[str, list[int]](list)
    for part in parts:
        nodes = {number: index for index, number in enumerate(part.nodes, len(points))}
        points = np.concatenate([points, _placed(np.reshape(list(part.nodes.values()), (-1, 3)), part.move)])
        first = sum(len(rows) for _, rows in blocks)
        numbers = np.concatenate([rows[:, 0] for _, rows in part.blocks]).tolist()
        elements = {number: index for index, number in enumerate(numbers, first)}
        for shape, rows in part.blocks:
            blocks.append(
                (shape, np.reshape([nodes.get(node, -1) for node in rows[:, 1:].ravel().tolist()], rows[:, 1:].shape))
            )
        for name, members in part.sets.items():
            sets[name] += [elements[number] for number in members if number in elements]
    return points, blocks, {name: np.array(members, dtype=np.int64) for name, members in sets.items()}


def _placed(points: Array, move: list[list[float]]) -> Array:
    """An instance's lines are a translation, then two points on an axis and an angle in degrees."""
    from scipy.spatial.transform import Rotation

    for numbers in move:
        if len(numbers) < 7:
            points = points + np.array([*numbers, 0.0, 0.0][:3])
        else:
            start, axis = np.array(numbers[:3]), np.subtract(numbers[3:6], numbers[:3])
            points = start + Rotation.from_rotvec(numbers[6] * axis / np.linalg.norm(axis), degrees=True).apply(
                points - start
            )
    return points
