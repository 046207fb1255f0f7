"""A form's derivatives with respect to a field, a number or the undeformed cell's shape. Each is compiled once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import firedrake as fd
import ufl
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr
from ufl.corealg.map_dag import map_expr_dag

from particlecell.geometry.simplices import Array
from particlecell.solvers.algebra.assembly import assembler_of
from particlecell.solvers.algebra.functions import load, reading, values_of


@dataclass(frozen=True, eq=False)
class Direction:
    """How fast one parameter changes each of the forms' coefficients, and moves the undeformed cell's points."""

    rates: Mapping[Expr, Expr]
    velocity: fd.Function | None = None


Input: TypeAlias = fd.Function | Direction


def is_number(source: Input) -> bool:
    return isinstance(source, Direction) or source.ufl_element().family() == "Real"


class Derivatives:
    """Of a residual or of an integral, at its functions' present values. One that is always zero is None."""

    def __init__(self, form: ufl.Form) -> None:
        self._form = form
        self._assemblers: dict[tuple[str, Input], Callable[[], Array | float] | None] = {}
        self._tangents: dict[fd.Function, fd.Function] = {}

    def by_number(self, number: Input) -> Any:
        """An array for a residual, and a number for an integral."""
        direction = number if isinstance(number, Direction) else Direction({number: 1.0})
        return self._assembled("number", number, lambda: _along(self._form, direction))

    def times(self, function: fd.Function, tangent: Array) -> Array | None:
        """A residual's derivative with respect to a function, times a tangent."""
        if function not in self._tangents:
            self._tangents[function] = fd.Function(function.function_space())
        load(self._tangents[function], tangent)
        return self._assembled("times", function, lambda: self._of(self._form, function, self._tangents[function]))

    @cached_property
    def multiplier(self) -> fd.Function:
        """What `gradient` puts in place of a residual's test function."""
        return fd.Function(self._form.arguments()[0].function_space())

    def gradient(self, function: fd.Function) -> Array | None:
        def build() -> ufl.Form:
            form = reading(self._form, {function})
            if form.arguments():
                form = ufl.replace(form, {form.arguments()[0]: self.multiplier})
            return self._of(form, function, None)

        return self._assembled("gradient", function, build)

    @staticmethod
    def _of(form: ufl.Form, function: fd.Function, tangent: fd.Function | None) -> ufl.Form:
        form = reading(form, {function})
        return form if form.empty() else expand_derivatives(fd.derivative(form, function, tangent))

    def _assembled(self, kind: str, source: Input, build: Callable[[], ufl.Form]) -> Any:
        if (kind, source) not in self._assemblers:
            form = build()
            self._assemblers[kind, source] = None if form.empty() else _assembler(form)
        assemble = self._assemblers[kind, source]
        return None if assemble is None else assemble()


def _assembler(form: ufl.Form) -> Callable[[], Array | float]:
    assembler = assembler_of(form)
    if not form.arguments():
        return lambda: float(assembler.assemble())
    vector = assembler.allocate()
    return lambda: values_of(assembler.assemble(tensor=vector))


def _along(form: ufl.Form, direction: Direction) -> ufl.Form:
    if direction.velocity is None:
        form = reading(form, set(direction.rates))
    if form.empty():
        return form
    amount = fd.Function(fd.FunctionSpace(form.integrals()[0].ufl_domain(), "R", 0))
    if direction.velocity is not None:
        form = ufl.Form([_moved(part, amount * ufl.grad(direction.velocity)) for part in form.integrals()])
    form = ufl.replace(form, {old: old + amount * rate for old, rate in direction.rates.items()})
    form = expand_derivatives(ufl.derivative(form, amount, ufl.as_ufl(1.0)))
    return form if form.empty() else ufl.replace(form, {amount: ufl.zero()})


def _moved(integral: ufl.Integral, strain: Expr) -> ufl.Integral:
    """To first order, the integral over a mesh whose points have moved by a field with the gradient `strain`.

    Every gradient, normal and measure is pulled back to the mesh as it is. This needs no derivative with respect to
    coordinates, of which each submesh has its own. It holds for forms with first derivatives and no coordinates.
    """
    on_surface = integral.integral_type() != "cell"
    between_cells = "interior_facet" in integral.extra_domain_integral_type_map().values()
    sided = strain("+") if between_cells else strain
    normal = ufl.FacetNormal(integral.ufl_domain())
    across = ufl.dot(normal, sided * normal) if on_surface else 0.0

    def pulled_back(node: Expr, *operands: Expr) -> Expr:
        if isinstance(node, ufl.classes.Grad):
            return node - ufl.dot(node, strain)
        if isinstance(node, ufl.classes.Div):
            return node - ufl.tr(ufl.dot(ufl.grad(*operands), strain))
        if isinstance(node, ufl.classes.FacetNormal):
            return (1 + across) * node - sided.T * node
        if isinstance(node, ufl.classes.GeometricQuantity | ufl.classes.CompoundDerivative):
            raise NotImplementedError(f"the derivative with respect to geometry of a form with {type(node).__name__}")
        return node._ufl_expr_reconstruct_(*operands) if operands else node

    integrand = map_expr_dag(pulled_back, integral.integrand())
    return integral.reconstruct(integrand=integrand * (1 + ufl.tr(sided) - across))
