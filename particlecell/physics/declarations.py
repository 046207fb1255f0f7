"""What a model is made of: fields, terms and the submodels that hold them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import firedrake as fd
from ufl.core.expr import Expr

from particlecell.case.balancing import Balancing
from particlecell.case.schema import Sections
from particlecell.extension import CELL, Column
from particlecell.geometry.domain import Domain
from particlecell.geometry.simplices import Array

if TYPE_CHECKING:
    from particlecell.physics.fields import Fields
    from particlecell.physics.local import LocalState

# The regions that only the package's own terms act over. `extension` names the others.
PASSIVE_SOLIDS, SKELETON, TERMINAL, ENDS = "passive solids", "separator's skeleton", "terminal", "ends"
# These two are integrated with points at the elements' corners, where a squeezed one first gives way.
FREE_LIQUID, CORNERS = "free liquid", "whole cell, with its corners"

ELECTROCHEMISTRY = "electrochemistry"  # the block that a field is solved in, unless it names another

# A weighted sum of functions and of constant arrays. The weights may be taped numbers.
Sum: TypeAlias = Sequence[tuple[float, "fd.Function | Array"]]
Law = Callable[..., Expr]
Integrand = Callable[["LocalState", Expr], Expr]


class Space(Enum):
    LINEAR = auto()  # a continuous scalar, on its region's own mesh
    VECTOR = auto()  # a continuous quadratic vector, on the whole mesh
    BROKEN = auto()  # a vector of `components`, linear in each element of its region's own mesh
    UNIFORM = auto()  # one number, which every element holds


class Start(NamedTuple):
    """What a field's initial value may depend on. The case's and the balancing's numbers may be taped."""

    case: Sections
    balancing: Balancing
    domain: Domain
    space: fd.FunctionSpace  # the field's own


class Prediction(NamedTuple):
    """The extrapolation of the field `source` from so many `states`.

    A source that is a `rate` is multiplied by the step. It jumps with the current, so its value at time 0 is not used.
    """

    source: str
    states: int = 3
    rate: bool = False


@dataclass(frozen=True)
class FieldSpec:
    """One field of the model. It gets its value in one of four ways:

    - its `block` solves for it;
    - it is a `prediction`, which is made before a step's solves;
    - it `follows` from other fields after them;
    - with none of those, it is given: it keeps its initial value.
    """

    symbol: str
    name: str = ""  # in snapshots, which leave out a field that has none
    unit: str = ""
    _: KW_ONLY
    region: str = CELL
    electrode: str | None = None  # the only one in which a field of the particles or of their surface lives
    space: Space = Space.LINEAR
    components: Callable[[int], int] | None = None  # of a broken field, from the cell's dimension
    block: str | None = ELECTROCHEMISTRY
    # A number, a key, or a function whose sum has an array over the field's nodes, or 1, for each weight.
    initial: float | str | Callable[[Start], Sequence[tuple[float, Any]]] = 0.0
    # An error of this size counts as 1, for Newton's method and for the time steps. A function takes the domain.
    scale: float | Callable[[Domain], float] | None = None
    capacity: float = 1.0  # what its equation typically stores per unit of the field, to scale that equation
    offset: str | None = None  # the key whose value is added to the field where it is shown
    prediction: Prediction | None = None
    follows: Callable[[Fields], Sum] | None = None
    kept: bool = True  # in each state, and so in the history and in checkpoints
    flows: bool = False  # whether it belongs to the flow, so that the settling before t = 0 leaves no trace in it

    @property
    def label(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name

    @property
    def is_given(self) -> bool:
        return not (self.block or self.prediction or self.follows)

    def scale_in(self, domain: Domain) -> float:
        assert self.scale is not None
        return self.scale(domain) if callable(self.scale) else self.scale


class TermSpec(NamedTuple):
    """An integrand, per deformed volume or area of a region unless it is per `undeformed` one.

    An `internal` term is a flux or a stress that a uniform shift of its field does not change. The solvers keep it
    apart from the far smaller terms that set that shift (see `solvers/algebra/floating.py`). A `nodal` term on
    the reacting surface is integrated with the values at the nodes.
    """

    integrand: Integrand
    over: str
    undeformed: bool = False
    internal: bool = False
    stores: bool = False
    nodal: bool = False


class NegativeColumn(Column):
    """A column over the negative electrode alone."""


def term(over: str, undeformed: bool = False, internal: bool = False) -> Callable[[Integrand], TermSpec]:
    """Declare a rate of gain, or a force."""
    return lambda integrand: TermSpec(integrand, over, undeformed, internal)


def storage(over: str) -> Callable[[Integrand], TermSpec]:
    """Declare a change over the whole step, per undeformed volume or area."""
    return lambda integrand: TermSpec(integrand, over, undeformed=True, stores=True)


@dataclass(frozen=True, kw_only=True)
class Submodel:
    """`equations` go by the symbol of the field that each is tested with. Other submodels may add terms to them."""

    fields: Sequence[FieldSpec] = ()
    equations: Mapping[str, Sequence[TermSpec]] = field(default_factory=dict)
    laws: Mapping[str, Law] = field(default_factory=dict)
    columns: Sequence[Column] = ()
    potential_shifts: Sequence[Callable[[LocalState], Expr]] = ()  # each is added to the open-circuit potential
    switch: Callable[[Sections], bool] = lambda case: True  # whether a case has it
