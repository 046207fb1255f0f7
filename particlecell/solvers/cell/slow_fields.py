"""What changes little in one cycle: the deposits, each material's lithium and the mean temperature."""

from collections.abc import Mapping
from functools import partial

import firedrake as fd
import numpy as np
from ufl.core.expr import Expr

from particlecell.case.active_materials import ActiveMaterial
from particlecell.case.protocol.steps import REST
from particlecell.extension import CELL, PARTICLES, SURFACE
from particlecell.physics import forms, plating, sei
from particlecell.physics.declarations import ELECTROCHEMISTRY
from particlecell.physics.local import LocalState
from particlecell.physics.side_reactions import GROWN
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.cell import coupled, starting
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.tape.operations import Integral
from particlecell.solvers.tape.taping import guess

WARMING = "warming"
_SETTLING = 1.0  # s, of the one step in which the solids follow


class SlowFields:
    """Amounts are by a deposit's symbol or a material's section, in mol of lithium for the whole cell."""

    def __init__(self, cell: DiscreteCell) -> None:
        self._cell, fields = cell, cell.fields
        self.deposits = [symbol for symbol in (GROWN, plating.METAL, plating.DEAD) if symbol in cell.model.fields]
        self.materials = {material.section: material for material in cell.parameters.materials}
        made = {one: forms.over(fields, SURFACE, partial(_deposited, one)) for one in self.deposits}
        made |= {name: forms.over(fields, PARTICLES, partial(_held, one)) for name, one in self.materials.items()}
        self._integrals = {name: Integral(form) for name, form in made.items()}
        self._warming = Integral(forms.over(fields, CELL, lambda at: at.warming))

    def amounts(self) -> dict[str, float]:
        """Of the latest state, with its mean `WARMING` too."""
        cell = self._cell
        guess(cell.fields.functions[ELECTROCHEMISTRY], (1.0, cell.state.functions[ELECTROCHEMISTRY]))
        return self._lithium() | {WARMING: self._warming() / (cell.footprint * sum(cell.volumes.values()))}

    def _lithium(self) -> dict[str, float]:
        scale = self._cell.case.cell.electrode_area / self._cell.footprint
        return {name: scale * integral() for name, integral in self._integrals.items()}

    def advance(self, earlier: fd.Function, latest: Mapping[str, float], changes: Mapping[str, float]) -> None:
        """Change the cell's amounts, and conserve its lithium. Raises Diverged if it cannot take the change.

        Each deposit grows where it has since the `earlier` electrochemistry, from which it gained the `latest` amount.
        """
        cell, fields, before = self._cell, self._cell.fields, self.amounts()
        for symbol in (symbol for symbol in self.deposits if latest[symbol]):
            now, then = fields[symbol].dat.data, fields.by_symbol(ELECTROCHEMISTRY, earlier)[symbol].dat.data_ro
            now[:] = np.maximum(now + changes[symbol] / latest[symbol] * (now - then), 0.0)
        if WARMING in cell.model.fields:
            fields[WARMING].dat.data[:] += changes[WARMING]

        after = self._lithium()
        surplus = sum(after[one] - before[one] for one in self.deposits) + sum(map(changes.__getitem__, self.materials))
        payers = {name: before[name] * (one.electrode == "negative") for name, one in self.materials.items()}
        for name, material in self.materials.items():
            self._add(material, changes[name] - surplus * payers[name] / sum(payers.values()))

        guess(advanced := fields.blank(ELECTROCHEMISTRY), (1.0, fields.functions[ELECTROCHEMISTRY]))
        cell.history = [cell.state.with_functions({ELECTROCHEMISTRY: advanced})]
        cell.step = REST
        starting.switch(cell)
        if cell.case.physics.mechanics:
            coupled.accept(cell, coupled.deform(cell, coupled.react(cell, _SETTLING)))

    def _add(self, material: ActiveMaterial, lithium: float) -> None:
        """Lithium leaves each place by the share that it holds, and enters by its room, so x stays within 0 and 1."""
        cell, field = self._cell, self._cell.fields["x"]
        own = cell.domain.values_read_by(cell.domain.material_cells(cell.case)[material])
        x, held = field.dat.data_ro[own], self._lithium()[material.section]
        towards = 0.0 if lithium < 0 or material.is_foil else 1.0
        field.dat.data[own] = towards
        share = lithium / (self._lithium()[material.section] - held)
        if share >= 1:
            raise Diverged(ELECTROCHEMISTRY, f"[{material.section}] would be full or empty")
        field.dat.data[own] = x + share * (towards - x)


def _deposited(symbol: str, at: LocalState) -> Expr:
    return at.reacting_share * at.field(symbol) * (sei.lithium_density(at) if symbol == GROWN else 1)


def _held(material: ActiveMaterial, at: LocalState) -> Expr:
    return at.parameters.is_of(material) * at.material("maximum_concentration") * at.x
