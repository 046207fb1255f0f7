"""The double layer: a capacitor across the reacting surface, beside the reactions and any SEI, as in PyBaMM.

It holds no lithium, so its current is that of the anions.
"""

from ufl.core.expr import Expr

from particlecell.case.active_materials import has_double_layer
from particlecell.extension import SURFACE
from particlecell.physics.declarations import Submodel, term
from particlecell.physics.local import LocalState


def current(at: LocalState) -> Expr:
    """Out of the particle."""
    charged = at.change(lambda then: then.phi_s - then.phi_e)
    return at.material("double_layer_capacity") * charged * at.fields.clock.rate


@term(SURFACE)
def from_solid(at: LocalState, test: Expr) -> Expr:
    return -current(at) * test


@term(SURFACE)
def into_electrolyte(at: LocalState, test: Expr) -> Expr:
    return current(at) * test


SUBMODEL = Submodel(switch=has_double_layer, equations={"phi_s": [from_solid], "phi_e": [into_electrolyte]})
