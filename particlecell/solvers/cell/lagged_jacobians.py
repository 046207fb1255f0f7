"""Where the Jacobians that serve for many steps were taken.

A solve stops a little short of the solution, at a place that depends on its Jacobian, and the next step's size depends
on that. So a run that takes these Jacobians again goes on with just the steps that it would have taken anyway.
"""

from collections.abc import Mapping
from functools import partial

import firedrake as fd

from particlecell.solvers.algebra.functions import load, values_of
from particlecell.solvers.cell.discrete import DiscreteCell

Point = dict[str, fd.Function]  # what a block's forms read: by name, and an earlier value as NAME.past0 or NAME.past1


class LaggedJacobians:
    def __init__(self, cell: DiscreteCell) -> None:
        fields = cell.fields
        self._systems = {solver.system.linear.name: solver.system for solver in cell.solvers if solver.lags}
        self._varying: Point = {
            name: one for name, one in fields.functions.items() if not fields.members[name][0].is_given
        }
        self._varying |= {"step": fields.clock.step, "weight": fields.clock.weight, "interval": fields.clock.interval}
        for name, pasts in fields.pasts.items():
            self._varying |= {f"{name}.past{back}": function for back, function in enumerate(pasts)}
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
