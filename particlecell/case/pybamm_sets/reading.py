"""A `ParameterValues`, read as PyBaMM's own models read it, with a record of what was asked for."""

from typing import Any

import numpy as np
import pybamm

from particlecell.case.tables import Array
from particlecell.errors import InputError

NAME = "the PyBaMM set"
_OTHER_CHEMISTRY = "; use a set for a lithium-ion cell, such as Chen2020"
# By a name that only such a set has.
_REFUSED = {
    "R0 [Ohm]": f"is for an equivalent circuit, which has no electrodes to draw{_OTHER_CHEMISTRY}",
    "Molar volume of lead [m3.mol-1]": f"is for a lead-acid cell{_OTHER_CHEMISTRY}",
}


class Values:
    def __init__(self, values: Any) -> None:
        self._values, self.asked = values.copy(), {"citations", "description"}

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def names(self) -> list[str]:
        return list(self._values.keys())

    def plain(self, name: str) -> float | None:
        """What the set gives, if that is just a number."""
        value = self._values.get(name)
        return float(value) if isinstance(value, int | float) else None

    def is_plain(self, name: str, number: float) -> bool:
        return self.plain(name) == number

    @property
    def citations(self) -> list[str]:
        cited = self._values.get("citations")
        return [str(one) for one in cited] if isinstance(cited, list | tuple) else []

    def tree(self, name: str, *arguments: Any) -> pybamm.Symbol:
        """The parameter as a function of symbols or numbers, with the set's other parameters put in."""
        if name not in self:
            raise InputError(f'{NAME} has no "{name}", which a resolved cell needs; add it with update()')
        inputs = {str(n): pybamm.Scalar(one) if isinstance(one, float) else one for n, one in enumerate(arguments)}
        try:
            with np.errstate(all="ignore"):
                tree = self._values.process_symbol(
                    pybamm.FunctionParameter(name, inputs) if inputs else pybamm.Parameter(name)
                )
        except Exception as error:  # a user's function may raise anything
            raise InputError(f'{NAME}: PyBaMM cannot evaluate "{name}": {error}') from error
        self._record(name, list(inputs.values()))
        own = {node.name for one in inputs.values() for node in one.pre_order()}
        for node in tree.pre_order():
            if isinstance(node, pybamm.InputParameter) and node.name not in own:
                raise InputError(f'{NAME}: "{name}" depends on the input "{node.name}"; give that a number')
        return tree

    def _record(self, name: str, arguments: list[pybamm.Symbol]) -> None:
        """A function may read further parameters, which are then not left out."""
        if name not in self.asked and name in self:
            self.asked.add(name)
            value = self._values[name]
            with np.errstate(all="ignore"):
                value = value(*arguments) if callable(value) and not isinstance(value, pybamm.Symbol) else value
            for node in value.pre_order() if isinstance(value, pybamm.Symbol) else ():
                if isinstance(node, pybamm.Parameter | pybamm.FunctionParameter):
                    self._record(node.name, list(node.children))

    def at(self, name: str, *arguments: Array | float) -> Array:
        """PyBaMM's own evaluation, at arrays of one length."""
        columns = np.broadcast_arrays(*map(np.atleast_1d, arguments))
        tree = self.tree(name, *(pybamm.Vector(np.array(column, dtype=float)) for column in columns))
        try:
            with np.errstate(all="ignore"):
                found = tree.evaluate()
            found = found.toarray() if hasattr(found, "toarray") else found
            return np.full(len(columns[0]) if columns else 1, np.ravel(found), dtype=float)
        except Exception as error:
            raise InputError(f'{NAME}: PyBaMM cannot evaluate "{name}": {error}') from error

    def number(self, name: str, *arguments: float) -> float:
        if not np.isfinite(number := float(self.at(name, *arguments)[0])):
            raise InputError(f'{NAME}: "{name}" = {number} must be a finite number')
        return number

    def positive(self, name: str, *arguments: float) -> float:
        if (number := self.number(name, *arguments)) <= 0:
            raise InputError(f'{NAME}: "{name}" = {number:g} must be above 0')
        return number


def phases(values: Values, side: str) -> dict[str, str]:
    """For each active material of an electrode, its section of a case and the prefix of its parameters' names."""
    if f"Secondary: Maximum concentration in {side} electrode [mol.m-3]" not in values:
        return {side: ""}
    return {side: "Primary: ", f"{side}.materials.secondary": "Secondary: "}


def refuse_other_models(values: Values) -> None:
    for name, reason in _REFUSED.items():
        if name in values:
            raise InputError(f"{NAME} {reason}")
    for side in ("negative", "positive"):
        if f"Number of reactions in {side} electrode" in values and f"{side.title()} electrode OCP [V]" not in values:
            raise InputError(
                f"{NAME} is for the MSMR model, which gives x by the potential and splits the reaction among sites; "
                f'use a set with a "{side.title()} electrode OCP [V]"'
            )
    has_metal = "Exchange-current density for lithium metal electrode [A.m-2]" in values
    if (
        has_metal
        and f"{phases(values, 'negative')['negative']}Maximum concentration in negative electrode [mol.m-3]"
        not in values
    ):
        raise InputError(
            f"{NAME} is for a half cell, and only a full cell's can be taken; take one of those, and set "
            'negative.kind = "lithium" to test its positive electrode against a foil'
        )
