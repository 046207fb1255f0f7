"""The voltage's losses by cause, from the potentials' means over each electrode's undeformed wetted surface.

The path from one terminal to the other passes through those means, so the steps along it add up to the voltage exactly.
No current weights them, so they exist at rest too.
"""

from collections.abc import Mapping

import firedrake as fd
import numpy as np
import ufl
from scipy.sparse import csr_array
from ufl.core.expr import Expr

from particlecell.case.active_materials import ActiveMaterial
from particlecell.extension import SURFACE
from particlecell.geometry.cell_mesh import ACTIVE
from particlecell.output.store import losses
from particlecell.physics import forms
from particlecell.physics.local import LocalState
from particlecell.physics.surface_potentials import Potentials, potentials
from particlecell.solvers.algebra.assembly import assembler_of
from particlecell.solvers.cell.discrete import DiscreteCell


class Losses:
    """One pass over the wetted facets gives all the means. Load its `inputs` with a state first."""

    def __init__(self, cell: DiscreteCell) -> None:
        domain = cell.domain
        self._comm = domain.comm
        self._means = {material: cell.parameters.real(0) for material in cell.parameters.materials}

        space = fd.VectorFunctionSpace(domain.active, "DG", 0, dim=1 + len(Potentials._fields))

        def moments(at: LocalState) -> Expr:
            return at.reacting_share * ufl.dot(
                ufl.as_vector([1.0, *potentials(at, self._means)]), fd.TestFunction(space)
            )

        form = forms.over(cell.fields, SURFACE, moments)
        self.inputs, self._assembler = form.coefficients(), assembler_of(form)
        self._tensor = self._assembler.allocate()
        nodes = space.cell_node_map().values[:, 0]
        sides = np.searchsorted(ACTIVE, domain.cell_regions[domain.parent_cells(domain.active)[: len(nodes)]])
        self._by_electrode = csr_array((np.ones(len(nodes)), (sides, nodes)), shape=(len(ACTIVE), len(nodes)))

    def columns(self, voltage: float, stoichiometries: Mapping[ActiveMaterial, float]) -> dict[str, float]:
        for material, mean in self._means.items():
            mean.dat.data[:] = stoichiometries[material]
        sums = self._comm.allreduce(self._by_electrode @ self._assembler.assemble(self._tensor).dat.data_ro)
        mean = Potentials(*(sums[:, 1:] / sums[:, :1]).T)  # each of the negative electrode and of the positive
        pairs = {
            losses.OPEN_CIRCUIT: mean.bulk_open_circuit,
            losses.PARTICLE_DIFFUSION: mean.open_circuit - mean.bulk_open_circuit,
            losses.KINETICS: mean.solid - mean.electrolyte - mean.open_circuit - mean.shift,
            losses.SOLID_OHMIC: np.array([0.0, voltage]) - mean.solid,
            losses.STRESS: mean.shift - mean.hysteresis - mean.film,
            losses.HYSTERESIS: mean.hysteresis,
        }
        salt, electrolyte = (float(pair[1] - pair[0]) for pair in (mean.diffusion, mean.electrolyte))
        found = {losses.SALT: salt, losses.ELECTROLYTE_OHMIC: electrolyte - salt, losses.FILM: -float(mean.film[0])}
        for names, pair in pairs.items():
            negative, positive = pair.tolist()
            found |= {names.cell: positive - negative, names.negative: negative, names.positive: positive}
        return found
