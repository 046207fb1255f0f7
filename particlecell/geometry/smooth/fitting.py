"""Shift an electrode's walls until its mesh has the original's volume fractions and wet area.

Flat facets cut volume off a particle, blurring fills its crevices, and blurred binder spreads over its surface. Each of
a shape's functions has a knob to undo that. Two shift `active` and `binder`, and two add `detail` and `skin` to them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.contacts import Contacts
from particlecell.geometry.smooth.cutting import Level, carved
from particlecell.geometry.smooth.polishing import polished
from particlecell.geometry.smooth.repairs import repaired
from particlecell.geometry.smooth.shapes import Shape
from particlecell.geometry.smooth.tetrahedra import Tetrahedra

_AIMS = np.array([0.002, 0.002, 0.002, 0.015])  # the misses that are good enough: three fractions, and the area's share
_WEIGHTS = np.array([1, 1, 1, 0.2])  # where not all can be met, the fractions come first
# For each of a shape's functions: the probe over which its knob's slope is taken, and the knob's least and most.
# Snapping makes a shorter probe noisy.
_KNOBS = {
    "active": (0.05, -0.35, 0.35),
    "binder": (0.1, -0.9, 0.9),
    "detail": (1.0, 0.0, 3.0),
    "skin": (0.3, -0.3, 1.5),
}
_REACH = 4.0  # probes, in one step
_RESTRAINT = 0.1
_ROUGH_TRIES, _TRIES = 5, 8  # without polishing, and with it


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
    shape = electrode.shape
    cutter, names = _Cutter(mesh, shape, region, collector), [one for one in _KNOBS if getattr(shape, one) is not None]
    probes, least, most = np.array([_KNOBS[name] for name in names]).T
    counted = np.array([1, 1, 1, shape.detail is not None])

    def tried(values: Array, finish: bool = False) -> tuple[Array, Fit]:
        """Its misses, in units of the aims."""
        fit = cutter.cut(dict(zip(names, values, strict=True)), finish)
        return counted * np.append(fit.fractions - electrode.fractions, fit.area / electrode.area - 1) / _AIMS, fit

    values = np.zeros(len(names))
    misses = tried(values)[0]
    slopes = np.column_stack([tried(probe)[0] - misses for probe in np.diag(probes)])  # per probe

    def planned() -> Array:
        """Newton's step, in probes. A knob that has little effect is held back."""
        bounds = np.maximum((least - values) / probes, -_REACH), np.minimum((most - values) / probes, _REACH)
        matrix = np.vstack([_WEIGHTS[:, None] * slopes, _RESTRAINT * np.eye(len(names))])
        return lsq_linear(matrix, np.pad(-_WEIGHTS * misses, (0, len(names))), bounds, method="bvls").x

    fits: list[tuple[Array, Fit]] = []
    for turn in range(_ROUGH_TRIES + _TRIES):
        step = planned() * (0.7 if fits else 1.0)
        finish = bool(fits) or turn >= _ROUGH_TRIES or np.abs(slopes @ step).max() < 3
        values, before = values + step * probes, misses
        misses, fit = tried(values, finish)
        # Broyden's update, damped for short steps, in which the change is mostly noise.
        slopes += np.outer(misses - before - slopes @ step, step) / (step @ step + 0.25)
        if finish:
            fits.append((np.abs(misses), fit))
            is_out_of_reach = abs(slopes[3] @ planned()) < 0.05
            if np.abs(misses[: 3 if is_out_of_reach else 4]).max() < 1:
                break
    return min(fits, key=lambda one: (max(2.0, one[0][:3].max()), one[0].max()))[1]


class _Cutter:
    def __init__(self, mesh: Tetrahedra, shape: Shape, region: Region, collector: float) -> None:
        self._mesh, self._shape, self._region, self._collector = mesh, shape, region, collector
        self._own = mesh.nodes_of(mesh.regions == Region.ELECTROLYTE)
        self._extent = np.ptp(mesh.points[self._own], axis=0)

    def _at(self, values: Array, points: Array) -> Array:
        return self._shape.at(values, np.abs(points - (0, 0, self._collector)))

    def _level(self, values: Array, shift: float, extra: Array | None, share: float) -> Level:
        summed = values if extra is None else values + np.float32(share) * extra
        return lambda points: self._at(summed, points) - shift

    def cut(self, knobs: Mapping[str, float], finish: bool) -> Fit:
        shape = self._shape
        level = self._level(shape.active, knobs["active"], shape.detail, knobs.get("detail", 0.0))
        mesh = carved(self._mesh, level, self._region)
        if shape.binder is not None:
            level = self._level(shape.binder, knobs["binder"], shape.skin, knobs.get("skin", 0.0))
            mesh = carved(mesh, level, Region.BINDER, frozen=self._region)
        if finish:
            mesh = polished(mesh, np.pad(self._own, (0, len(mesh.points) - len(self._own)), constant_values=True))
        contacts, loose = Contacts(mesh), np.zeros(len(mesh.cells), dtype=bool)
        if shape.loose is not None:
            loose = self._at(shape.loose, mesh.points[mesh.cells].mean(axis=1)) < 0
        mesh = repaired(mesh, contacts, loose, self._region, self._region if shape.binder is None else Region.BINDER)
        phases = [mesh.regions == region for region in (Region.ELECTROLYTE, self._region, Region.BINDER)]
        area = contacts.area_between(phases[1], phases[0] | (mesh.regions == Region.SEPARATOR))
        volumes = np.array([contacts.volumes[phase].sum() for phase in phases])
        return Fit(mesh, volumes / self._extent.prod(), area / self._extent[:2].prod())
