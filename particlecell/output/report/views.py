"""Triangles that show a 3-D cell: its section, and its solids' surface from outside."""

from dataclasses import replace

import numpy as np

from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.output.store.snapshots import Snapshot

# Of a ten-node tetrahedron, as six-node triangles. The first three of each serve a four-node one.
_FACES = np.array([[1, 2, 3, 5, 9, 8], [0, 2, 3, 6, 9, 7], [0, 1, 3, 4, 8, 7], [0, 1, 2, 4, 5, 6]])
_ENDS = np.array([[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [2, 0]])  # a triangle's nodes lie midway between these
_EYE = np.array([0.72, 0.6, 0.35]) / np.linalg.norm([0.72, 0.6, 0.35])  # where the viewer is
_LIGHT = np.array([0.35, 0.85, 0.4])


def faces(whole: Snapshot) -> Snapshot:
    """What the two views need: the faces on the planes x = 0 and y = 0, and those that bound a solid."""
    triangles = np.concatenate([whole.cells[:, face[: 6 if whole.cells.shape[1] > 4 else 3]] for face in _FACES])
    regions = np.tile(whole.regions, len(_FACES))
    names = simplices.names(np.column_stack([np.sort(triangles[:, :3]), regions]))
    shown = ((np.bincount(names)[names] == 1) & (regions != Region.ELECTROLYTE)) | _on_mirrors(whole, triangles).any(
        axis=1
    )
    return _part(whole, triangles[shown], regions[shown])


def section(surface: Snapshot) -> Snapshot:
    """The planes y = 0 and x = 0, opened out flat on either side of the axis, as a 2-D cell."""
    kept = _on_mirrors(surface, surface.cells).any(axis=1)
    flat = _part(surface, surface.cells[kept], surface.regions[kept])

    def opened(vectors: Array) -> Array:
        return np.column_stack([vectors[:, 0] - vectors[:, 1], vectors[:, 2]])

    fields = {name: opened(values) if values.shape[1:] == (3,) else values for name, values in flat.fields.items()}
    return replace(flat, points=opened(flat.points), fields=fields)


def middle(surface: Snapshot) -> float:
    """A value of y that halves the undeformed cell. It is a little off, so as to lie on no element's face."""
    return 0.5013 * float(_undeformed(surface)[:, 1].max())


def cut(whole: Snapshot, level: float) -> Snapshot:
    """The material that began on the plane y = `level`, as a 2-D cell of six-node triangles."""
    depths = _undeformed(whole)[:, 1]
    corners = whole.cells[:, :4]
    crossing = np.flatnonzero((depths[corners].min(axis=1) < level) & (level < depths[corners].max(axis=1)))
    own = np.broadcast_to(np.eye(4), (len(crossing), 4, 4))
    pieces, origin = simplices.split(np.dstack([depths[corners[crossing]], own]), 0, level)
    below = pieces[..., 0].mean(axis=1) < level
    triangles, owners = simplices.facets(pieces[below]), np.tile(crossing[origin[below]], 4)
    on_plane = (triangles[..., 0] == level).all(axis=1)
    weights, owners = triangles[on_plane][:, _ENDS, 1:].mean(axis=2), owners[on_plane]

    def flat(values: Array) -> Array:
        found = np.einsum("tnv,tv...->tn...", weights, values[corners[owners]]).reshape(-1, *values.shape[1:])
        return found[:, ::2] if values.shape[1:] == (3,) else found

    fields = {name: flat(values) for name, values in whole.fields.items()}
    return Snapshot(flat(whole.points), np.arange(6 * len(owners)).reshape(-1, 6), whole.regions[owners], fields)


def from_outside(surface: Snapshot) -> tuple[Snapshot, Array]:
    """The solids as a 2-D cell, with the farthest triangles first, and how much light each one gets."""
    solid = np.flatnonzero(surface.regions != Region.ELECTROLYTE)
    corners = surface.points[surface.cells[solid, :3]]
    order = np.argsort(corners.mean(axis=1) @ _EYE)
    normals = np.cross(corners[order, 1] - corners[order, 0], corners[order, 2] - corners[order, 0])
    light = 0.55 + 0.45 * np.abs(normals @ _LIGHT) / np.linalg.norm(normals, axis=1) / np.linalg.norm(_LIGHT)
    up = np.cross([0, 0, 1], _EYE) / np.hypot(*_EYE[:2])
    seen = _part(surface, surface.cells[solid[order]], surface.regions[solid[order]])
    return replace(seen, points=seen.points @ np.column_stack([up, np.cross(_EYE, up)])), light


def _undeformed(snapshot: Snapshot) -> Array:
    return snapshot.points - snapshot.fields.get("Displacement [m]", 0.0)


def _on_mirrors(snapshot: Snapshot, triangles: Array) -> Array:
    """`[triangle, axis]`, for the first two axes."""
    start = _undeformed(snapshot)
    return (np.abs(start[:, :2]) < 1e-9 * np.abs(start).max())[triangles].all(axis=1)


def _part(snapshot: Snapshot, triangles: Array, regions: Array) -> Snapshot:
    nodes, numbers = np.unique(triangles.ravel(), return_inverse=True)
    fields = {name: values[nodes] for name, values in snapshot.fields.items()}
    return Snapshot(snapshot.points[nodes], numbers.reshape(triangles.shape), regions, fields)
