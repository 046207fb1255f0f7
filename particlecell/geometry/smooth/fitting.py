"""Shift an electrode's walls until its mesh has the original's volume fractions and wet area.

Flat facets cut volume off a particle, and blurred binder spreads over its surface. Three shifts undo that: one of the
particles' walls, one of the binder's, and one of the binder's close to the particles, which bares them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.contacts import Contacts
from particlecell.geometry.smooth.cutting import carved
from particlecell.geometry.smooth.polishing import polished
from particlecell.geometry.smooth.repairs import repaired
from particlecell.geometry.smooth.shapes import Shape
from particlecell.geometry.smooth.tetrahedra import Tetrahedra

_AIMS = np.array([0.002, 0.002, 0.002, 0.015])  # the misses that are good enough: three fractions, and the area's share
_WEIGHTS = np.array([1, 1, 1, 0.05]) / _AIMS  # where both cannot be met, the fractions come first
_PROBES = np.array([0.05, 0.1, 0.3])  # the shifts over which slopes are taken. Snapping makes shorter ones noisy.
_LIMITS = np.array([0.35, 0.9, 1.5])
_ROUGH_TRIES, _TRIES = 5, 8


@dataclass(frozen=True)
class Electrode:
    shape: Shape
    fractions: Array  # of pore, active material and binder
    area: float  # that is wet, per unit of electrode area


class Fit(NamedTuple):
    mesh: Tetrahedra
    fractions: Array
    area: float


def fitted(mesh: Tetrahedra, electrode: Electrode, region: Region, collector: float) -> Fit:
    """`mesh` holds the electrode as liquid, and the elements that touch it. `collector` is that face's height."""
    cutter = _Cutter(mesh, electrode.shape, region, collector)
    count = 1 if electrode.shape.binder is None else 3
    counted = np.array([1, 1, 1, count > 1])  # with no binder to move, the area is what the particles have

    def misses(fit: Fit) -> Array:
        return counted * np.append(fit.fractions - electrode.fractions, fit.area / electrode.area - 1)

    shifts, probes, limits = np.zeros(count), _PROBES[:count], _LIMITS[:count]
    missed = misses(cutter.cut(shifts))
    slopes = np.column_stack([(misses(cutter.cut(step)) - missed) / step.sum() for step in np.diag(probes)])
    finish, fits = False, []
    for turn in range(_ROUGH_TRIES + _TRIES):
        bounds = np.maximum(-limits - shifts, -4 * probes), np.minimum(limits - shifts, 4 * probes)
        step = lsq_linear(_WEIGHTS[:, None] * slopes, -_WEIGHTS * missed, bounds, method="bvls").x
        step *= 0.7 if fits else 1.0
        reach = step / probes
        finish = finish or turn >= _ROUGH_TRIES or bool(np.abs(reach).max() < 0.3)
        shifts, before = shifts + step, missed
        missed = misses(fit := cutter.cut(shifts, finish))
        # Broyden's update, damped for short steps, in which the change is mostly noise.
        slopes += np.outer(missed - before - slopes @ step, reach / probes) / (reach @ reach + 0.25)
        if finish:
            fits.append((np.abs(missed / _AIMS), fit))
            is_stuck = (np.abs(shifts) > 0.999 * limits).any()
            if fits[-1][0][: 3 if is_stuck else 4].max() < 1:
                return fit
    return min(fits, key=lambda one: (max(2.0, one[0][:3].max()), one[0].max()))[1]


class _Cutter:
    def __init__(self, mesh: Tetrahedra, shape: Shape, region: Region, collector: float) -> None:
        self._mesh, self._shape, self._region, self._collector = mesh, shape, region, collector
        self._own = mesh.nodes_of(mesh.regions == Region.ELECTROLYTE)
        self._extent = np.ptp(mesh.points[self._own], axis=0)

    def _at(self, values: Array, points: Array) -> Array:
        return self._shape.at(values, np.abs(points - (0, 0, self._collector)))

    def cut(self, shifts: Array, finish: bool = False) -> Fit:
        shape, at = self._shape, self._at
        mesh = carved(self._mesh, lambda points: at(shape.active, points) - shifts[0], self._region)
        if (binder := shape.binder) is not None and (skin := shape.skin) is not None:
            mesh = carved(
                mesh,
                lambda points: at(binder, points) - shifts[1] + shifts[2] * at(skin, points),
                Region.BINDER,
                frozen=self._region,
            )
        if finish:
            mesh = polished(mesh, np.pad(self._own, (0, len(mesh.points) - len(self._own)), constant_values=True))
        contacts, loose = Contacts(mesh), np.zeros(len(mesh.cells), dtype=bool)
        if shape.loose is not None:
            loose = at(shape.loose, mesh.points[mesh.cells].mean(axis=1)) < 0
        mesh = repaired(mesh, contacts, loose, self._region if binder is None else Region.BINDER)
        phases = [mesh.regions == region for region in (Region.ELECTROLYTE, self._region, Region.BINDER)]
        area = contacts.area_between(phases[1], phases[0] | (mesh.regions == Region.SEPARATOR))
        volumes = np.array([contacts.volumes[phase].sum() for phase in phases])
        return Fit(mesh, volumes / self._extent.prod(), area / self._extent[:2].prod())
