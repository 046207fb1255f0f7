"""The model's fields as functions on a mesh. The solvers set them; the forms only read them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import firedrake as fd
import numpy as np
import pyadjoint
import ufl
from mpi4py import MPI
from ufl.core.expr import Expr

from particlecell.case.keys import value_in_force
from particlecell.extension import CELL, CONDUCTORS, ELECTROLYTE, PARTICLES, SURFACE
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.domain import Domain, Surface
from particlecell.geometry.nodes import Mask, nodes_on
from particlecell.internals import op2
from particlecell.physics.declarations import FieldSpec, Space, Start, Sum
from particlecell.physics.parameters import Parameters

if TYPE_CHECKING:
    from particlecell.case.balancing import Balancing
    from particlecell.case.schema import Sections
    from particlecell.physics.model import Model

Functions = Mapping[str, fd.Function]


class Clock:
    """A backward difference: du/dt = (u - past(u one step back, u two steps back)) / step.

    The forms read the functions `step` and `weight`. `numbers` holds the same two as numbers, which may be taped.
    `running` is 0 while the cell settles before t = 0, and 1 from then on. `interval` is the time since the last state.
    `rate` is 1 / step, for an equation that has no storage. A jump in the current takes an instant, and not quite 0.
    """

    def __init__(self, p: Parameters) -> None:
        self.step, self.weight, self.running = p.real(0), p.real(0), p.real(1)
        self.interval, self.rate = p.real(0), p.real(0)
        self.numbers = 0.0, 0.0

    def past(self, last: Expr, before_last: Expr) -> Expr:
        return last + self.weight * (last - before_last)


class Control(NamedTuple):
    """What an operating mode keeps to, with i the current density: voltage V + current i + power V i = target."""

    voltage: fd.Function
    current: fd.Function
    power: fd.Function
    target: fd.Function


class Fields:
    """The fields of one block share a mixed function, under the block's name. Any other goes by its symbol.

    `functions` holds the present values, and `pasts` the two earlier ones of each function whose past is read.
    `kept` holds what a state keeps a copy of: whole functions, or the single fields of one that is not kept whole.
    """

    def __init__(self, model: Model, domain: Domain, p: Parameters) -> None:
        self.model, self.domain, self.parameters = model, domain, p
        self.clock = Clock(p)
        self.control = Control(*(p.real(0) for _ in Control._fields))
        self._spaces: dict[str, fd.FunctionSpace] = {}
        self._zeros: dict[str, fd.Function] = {}

        self.members: dict[str, list[FieldSpec]] = {}  # of each of `functions` and of `kept`
        for spec in model.fields.values():
            self.members.setdefault(_group(spec), []).append(spec)
        self.functions = {name: self.blank(name) for name in self.members}
        self.pasts: dict[str, tuple[fd.Function, fd.Function]] = {}
        self.kept: dict[str, fd.Function] = {}
        for name, function in self.functions.items():
            if all(spec.kept for spec in self.members[name]):
                self.kept[name] = function
                continue
            for spec in (spec for spec in self.members[name] if spec.kept):
                self.kept[spec.symbol], self.members[spec.symbol] = self[spec.symbol], [spec]

    @cached_property
    def vectors(self) -> fd.FunctionSpace:
        return fd.VectorFunctionSpace(self.domain.whole, "CG", 2)

    def space(self, symbol: str) -> fd.FunctionSpace:
        if symbol not in self._spaces:
            self._spaces[symbol] = self._space_of(self.model.declared[symbol])
        return self._spaces[symbol]

    def _space_of(self, spec: FieldSpec) -> fd.FunctionSpace:
        domain = self.domain
        if spec.space is Space.VECTOR:
            return self.vectors
        if spec.space is Space.UNIFORM:
            return fd.FunctionSpace(domain.whole, "DG", 0)
        meshes = {CELL: domain.whole, CONDUCTORS: domain.conductor, ELECTROLYTE: domain.liquid}
        mesh = meshes.get(spec.region, domain.active)
        if spec.components:
            return fd.VectorFunctionSpace(mesh, "DG", 1, dim=spec.components(domain.dimension), variant="equispaced")
        return domain.particles_space if mesh is domain.active else fd.FunctionSpace(mesh, "CG", 1)

    def _is_layered(self, spec: FieldSpec) -> bool:
        return self.domain.layers > 1 and spec.space is Space.LINEAR and spec.region in (PARTICLES, SURFACE)

    @cached_property
    def _layers(self) -> Expr:
        """On the active material, 1 for the value of a layered field that an element reads, and 0 for the others."""
        domain = self.domain
        return ufl.as_vector([domain.by_cell(domain.cell_layers == one, domain.active) for one in range(domain.layers)])

    def nodes(self, spec: FieldSpec) -> Mask:
        """Which of this rank's own values hold a field, in the shape of its data. The others are idle."""
        space, domain = self.space(spec.symbol), self.domain
        if spec.electrode:
            inside = domain.values_read_by(domain.cell_regions == Region[spec.electrode.upper()])
            return inside & self.nodes(replace(spec, electrode=None))
        if self._is_layered(spec):
            return self._wet_values if spec.region == SURFACE else domain.values_read_by(domain.cell_regions > 0)
        if spec.region != SURFACE:
            return np.ones((space.node_set.size, *space.value_shape), dtype=bool)
        bare = nodes_on(space, Surface.REACTING)
        return bare | nodes_on(space, Surface.COVERED) if self.domain.has_covered_surface else bare

    @cached_property
    @pyadjoint.no_annotations
    def _wet_values(self) -> Mask:
        domain = self.domain
        labels = (int(Surface.REACTING), int(Surface.COVERED))[: 1 + domain.has_covered_surface]
        areas = ufl.dot(self._layers, fd.TestFunction(domain.particles_space)) * fd.ds(labels, domain=domain.active)
        found = fd.assemble(areas).dat.data_ro  # a node's share of a facet that it is not on is round-off
        return found > 1e-9 * domain.comm.allreduce(float(found.max(initial=0.0)), MPI.MAX)

    def blank(self, name: str) -> fd.Function:
        """A function of zeros like one of `functions` or of `kept`."""
        if name not in self._spaces:
            spaces = [self.space(spec.symbol) for spec in self.members[name]]
            self._spaces[name] = fd.MixedFunctionSpace(spaces) if len(spaces) > 1 else spaces[0]
        return fd.Function(self._spaces[name])

    def __getitem__(self, symbol: str) -> fd.Function:
        return self.among(self.functions, symbol)

    def among(self, functions: Functions, symbol: str) -> fd.Function:
        """One field of the present functions, or of a state's. It is zero if it is switched off."""
        if symbol in self.model.switched_off:
            if symbol not in self._zeros:
                self._zeros[symbol] = fd.Function(self.space(symbol))
            return self._zeros[symbol]
        if symbol in functions:
            return functions[symbol]
        spec = self.model.fields[symbol]
        return self.by_symbol(_group(spec), functions[_group(spec)])[symbol]

    def data_among(self, functions: Functions, symbol: str) -> op2.Dat:
        """The data of `among`, without the cost of splitting a mixed function."""
        if symbol in self.model.switched_off or symbol in functions:
            return self.among(functions, symbol).dat
        group = _group(self.model.fields[symbol])
        return functions[group].dat[[spec.symbol for spec in self.members[group]].index(symbol)]

    def by_symbol(self, name: str, function: fd.Function) -> dict[str, fd.Function]:
        """The fields of a function like the one that has this name."""
        parts = function.subfunctions if len(self.members[name]) > 1 else [function]
        return {spec.symbol: part for spec, part in zip(self.members[name], parts, strict=True)}

    def whole_of(self, name: str) -> tuple[fd.Function, int]:
        """The one of `functions` that holds one of `kept`, and where that begins among its degrees of freedom."""
        if name in self.functions:
            return self.functions[name], 0
        group = _group(self.model.fields[name])
        earlier = takewhile(lambda spec: spec.symbol != name, self.members[group])
        return self.functions[group], sum(self[spec.symbol].dat.data_ro.size for spec in earlier)

    def past(self, symbol: str) -> tuple[fd.Function, fd.Function]:
        """The functions that hold a field one and two steps back. From now on each step fills them."""
        if (name := _group(self.model.fields[symbol])) not in self.pasts:
            assert name in self.kept, f"no state keeps all of {name}, so {symbol} has no past"
            self.pasts[name] = self.blank(name), self.blank(name)
        return self.pasts[name]

    def expression(self, symbol: str, back: int = 0) -> Expr:
        """A field as a form reads it, now or some steps back. It is UFL's zero if it is switched off."""
        if spec := self.model.switched_off.get(symbol):
            return ufl.zero(self.domain.dimension) if spec.space is Space.VECTOR else ufl.zero()
        name = _group(self.model.fields[symbol])
        return self._component(symbol, self.past(symbol)[back - 1] if back else self.functions[name])

    def test(self, symbol: str) -> Expr:
        function = self.functions[_group(self.model.fields[symbol])]
        return self._component(symbol, fd.TestFunction(function.function_space()))

    def _component(self, symbol: str, whole: Expr) -> Expr:
        spec = self.model.fields[symbol]
        symbols = [one.symbol for one in self.members[_group(spec)]]
        part = fd.split(whole)[symbols.index(symbol)] if len(symbols) > 1 else whole
        return ufl.dot(self._layers, part) if self._is_layered(spec) else part

    def initial(self, name: str, case: Sections, balancing: Balancing) -> Sum:
        """The initial value of one of `functions` or of `kept`."""
        specs = self.members[name]
        sizes = [space.node_set.size * space.block_size for space in (self.space(spec.symbol) for spec in specs)]
        summands = []
        for spec, size, end in zip(specs, sizes, np.cumsum(sizes), strict=True):
            if callable(spec.initial):
                parts = spec.initial(Start(case, balancing, self.domain, self.space(spec.symbol)))
            elif isinstance(spec.initial, str):
                parts = [(value_in_force(case, spec.initial), 1.0)]
            else:
                parts = [(spec.initial, 1.0)] if spec.initial else []
            for weight, values in parts:
                summands.append((weight, padded := np.zeros(sum(sizes))))
                padded[end - size : end] = np.ravel(values)
        return summands


def _group(spec: FieldSpec) -> str:
    return spec.block or spec.symbol
