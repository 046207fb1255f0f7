"""Where the Jacobians that serve for many steps were taken.

A solve stops a little short of the solution, at a place that depends on its Jacobian, and the next step's size depends
on that. So a run that takes these Jacobians again goes on with just the steps that it would have taken anyway.
"""

from collections.abc import Mapping
from functools import partial

import firedrake as fd

from particlecell.solvers.cell.coupled import CoupledCell
from particlecell.solvers.tape.derivatives import load, values_of

Point = dict[str, fd.Function]  # what a block's forms read


class LaggedJacobians:
    def __init__(self, cell: CoupledCell) -> None:
        fields, systems = cell.fields, {solver.system.linear.name: solver.system for solver in cell.solvers}
        self._systems = {name: system for name, system in systems.items() if name in ("mechanics", "mesh")}
        names = ("chemistry", "shape", "passing", "mechanics", "static_pressure", "mesh_offset")
        self._varying: Point = {name: getattr(fields, name) for name in names} | fields.clock._asdict()
        for name in ("past_shapes", "past_displacements"):
            self._varying |= {f"{name}{back}": function for back, function in enumerate(getattr(fields, name))}
        self._points: dict[str, Point] = {}
        for name, system in self._systems.items():
            system.on_linearise = partial(self._note, name)

    def points(self) -> dict[str, Point]:
        """By block, for each Jacobian that the next step will use. Their functions are never changed."""
        return {name: point for name, point in self._points.items() if not self._systems[name].outdated}

    def blank(self, name: str) -> Point:
        system = self._systems[name]
        read = {*system.inputs, *(block.function for block in system.blocks)}
        return {key: fd.Function(one.function_space()) for key, one in self._varying.items() if one in read}

    def take_again(self, points: Mapping[str, Point]) -> None:
        """This leaves the cell's fields changed."""
        for name, point in points.items():
            for key, function in point.items():
                load(self._varying[key], values_of(function))
            self._systems[name].prepare(reach=0.0)
            self._systems[name].linearise()

    def _note(self, name: str) -> None:
        self._points[name] = self.blank(name)
        for key, function in self._points[name].items():
            load(function, values_of(self._varying[key]))
