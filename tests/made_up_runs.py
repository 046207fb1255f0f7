"""A stored run with fields that are known everywhere, in a box of any number of elements."""

import shutil
from itertools import permutations

import numpy as np
from helpers import ROOT

from particlecell.output.store import folder as files
from particlecell.output.store import snapshots, vtu

STORED = ROOT / "tests" / "stored"
SIZE = np.array([10.0, 10.0, 30.0])  # µm: a negative slab, the liquid and a positive slab, each 10 µm thick
SALT, VELOCITY = "Electrolyte concentration [mol.m-3]", "Velocity [m.s-1]"
_ENDS = np.array([(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)])


def salt(points, share=1.0):
    """It depends on the distances from the planes x = 0 and y = 0, so mirrors there keep it."""
    return 1000 + share * (np.abs(points) @ [3.0, 20.0, 5.0])


def box(count, share=1.0):
    """Of 6 * count^3 * 3 tetrahedra. Its flow is a parabola across the liquid, so at count = 1 no vertex moves."""
    cubes = np.indices((count, count, 3 * count)).reshape(3, -1).T
    paths = [np.cumsum([(0, 0, 0), *np.eye(3, dtype=int)[list(order)]], axis=0) for order in permutations(range(3))]
    corners = (cubes[:, None, None] + np.array(paths)).reshape(-1, 4, 3)
    regions = np.array([2, 1, 3])[corners[:, 0, 2] // count]
    places = np.dstack([corners[:, _ENDS].sum(axis=2), np.repeat(regions[:, None], 10, axis=1)]).reshape(-1, 4)
    _, first, cells = np.unique(places @ (7 * count) ** np.arange(4), return_index=True, return_inverse=True)
    points, liquid = places[first, :3] * 5.0 / count, places[first, 3] == 1
    flow = 4e-9 * (points[:, 2:] - 10) * (20 - points[:, 2:]) / 25 * [1.0, 0.0, 0.0]
    fields = {
        "Stoichiometry": np.where(liquid, np.nan, 0.2 + points[:, 2] / 50),
        SALT: np.where(liquid, salt(points, share), np.nan),
        VELOCITY: np.where(liquid[:, None], flow, np.nan),
    }
    return snapshots.Snapshot(1e-6 * points, cells.reshape(-1, 10), regions, fields)


def pieces(whole, ranks):
    for own in np.array_split(np.arange(len(whole.cells)), ranks):
        nodes, cells = np.unique(whole.cells[own], return_inverse=True)
        fields = {name: values[nodes] for name, values in whole.fields.items()}
        yield snapshots.Snapshot(whole.points[nodes], cells.reshape(-1, 10), whole.regions[own], fields)


def with_box(folder, count, ranks=(1, 1), changed=lambda snapshot: snapshot):
    """The run of format 1, with a snapshot for each of `ranks`, evenly over its time."""
    shutil.copytree(STORED / "format-1", folder)
    end, entries = files.read(folder)["Time [s]"][-1], []
    for number, (share, parts) in enumerate(zip(np.linspace(0, 1, len(ranks)), ranks, strict=True)):
        for rank, piece in enumerate(pieces(changed(box(count, share)), parts)):
            vtu.Writer().write(folder / snapshots.piece_name(number, rank), piece.to_grid())
        entries.append(snapshots.Entry(share * end, parts))
    snapshots.write_index(folder, entries)
    return folder
