"""The functions that the forms are written in. The solvers set them; the forms only read them."""

from typing import NamedTuple

import firedrake as fd
from ufl.core.expr import Expr

from particlecell.geometry.domain import Domain
from particlecell.physics.parameters import Parameters


class Chemistry(NamedTuple):
    """The parts of the electrochemical unknown, or their test functions."""

    phi_s: Expr  # on particles, binder and collectors
    phi_e: Expr  # in the electrolyte
    c: Expr  # in the electrolyte
    x: Expr  # in the particles
    warming: Expr  # the temperature less its initial value, everywhere


class Clock(NamedTuple):
    """A backward difference: du/dt = (u - past(u one step back, u two steps back)) / step."""

    step: fd.Function
    weight: fd.Function

    def past(self, last: Expr, before_last: Expr) -> Expr:
        return last + self.weight * (last - before_last)


class Control(NamedTuple):
    """What a charger keeps to, with i the current density: voltage V + current i + power V i = target."""

    voltage: fd.Function
    current: fd.Function
    power: fd.Function
    target: fd.Function


class Fields:
    def __init__(self, domain: Domain, parameters: Parameters) -> None:
        meshes = (domain.conductor, domain.liquid, domain.liquid, domain.active, domain.whole)
        chemistry = fd.MixedFunctionSpace([fd.FunctionSpace(mesh, "CG", 1) for mesh in meshes])
        vectors = fd.VectorFunctionSpace(domain.whole, "CG", 2)

        self.clock = Clock(parameters.real(0), parameters.real(0))
        # Per undeformed electrode area, and the same in every element. Under a `control` it is unknown.
        self.current_density = fd.Function(fd.FunctionSpace(domain.whole, "DG", 0))
        self.control = Control(*(parameters.real(0) for _ in Control._fields))

        self.chemistry = fd.Function(chemistry)
        self.past_chemistry = (fd.Function(chemistry), fd.Function(chemistry))
        self.initial_x = fd.Function(fd.FunctionSpace(domain.active, "CG", 1))  # where there is no stress

        # The shape that transport, reaction and flow see, and how far the liquid passes its mesh: step (v - v_mesh).
        # A split step extrapolates both before it solves for them.
        self.shape = fd.Function(vectors)
        self.past_shapes = (fd.Function(vectors), fd.Function(vectors))
        self.passing = fd.Function(vectors)

        # `motion` is the displacement in solids. In the liquid it is where the flow would carry the mesh in this
        # step, so one continuous field gives no slip and equal traction on every wall.
        self.mechanics = fd.Function(vectors * fd.FunctionSpace(domain.liquid, "CG", 1))
        self.motion, self.viscous_pressure = fd.split(self.mechanics)
        self.past_displacements = (fd.Function(vectors), fd.Function(vectors))

        # The liquid's pressure is its tiny viscous part plus this, which is the same in every element.
        self.static_pressure = fd.Function(fd.FunctionSpace(domain.whole, "DG", 0))
        self.support_displacement = fd.Function(vectors)  # it counts where there is a support

        # The mesh's displacement less `motion`. It has unknowns in the liquid alone.
        self.mesh_offset = fd.Function(vectors)

        self.now = Chemistry(*fd.split(self.chemistry))
        self.before = tuple(Chemistry(*fd.split(function)) for function in self.past_chemistry)
        self.temperature = parameters["cell.initial_temperature"] + self.now.warming
