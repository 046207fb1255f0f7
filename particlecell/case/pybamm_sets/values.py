"""What a PyBaMM set's parameters mean as a case's keys, by the definitions of PyBaMM's DFN with its default options."""

from functools import partial
from typing import Any

import numpy as np

from particlecell.case.parameter_set import EDGE, Entry, ParameterSet, with_room_for_binder
from particlecell.case.pybamm_sets import windows
from particlecell.case.pybamm_sets.ageing import ageing
from particlecell.case.pybamm_sets.curves import Curve, Function, Temperatures, Variable, translated
from particlecell.case.pybamm_sets.heat import LAYERS, heat
from particlecell.case.pybamm_sets.hysteresis import potential
from particlecell.case.pybamm_sets.kinetics import kinetics
from particlecell.case.pybamm_sets.left_out import left_out
from particlecell.case.pybamm_sets.mechanics import LACKING, mechanics
from particlecell.case.pybamm_sets.reading import NAME, Values, phases, refuse_other_models
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES
from particlecell.errors import InputError

_STOICHIOMETRY = Variable("x", 0.0, 1.0)
_SHARES = np.array([0.5, 0.02, 0.27, 0.71, 0.98])  # of a length, at which a value must be the same
_ROUNDING = 0.01  # by which volume fractions may add up to more than 1
_OF_ELECTROLYTE = {
    "conductivity": "Electrolyte conductivity [S.m-1]",
    "diffusivity": "Electrolyte diffusivity [m2.s-1]",
    "transference_number": "Cation transference number",
    "thermodynamic_factor": "Thermodynamic factor",
}
# The model already has these values, so nothing is left out with them.
_HARMLESS = {
    "Contact resistance [Ohm]": 0,
    "Initial plated lithium concentration [mol.m-3]": 0,
    "Number of cells connected in series to make a battery": 1,
    "Negative electrode charge transfer coefficient": 0.5,
    "Positive electrode charge transfer coefficient": 0.5,
}

_MIXING = "PyBaMM's heat of mixing is left out, so with heat on the cell warms less than in PyBaMM by default."


def read_set(parameter_values: Any) -> ParameterSet:
    values = Values(parameter_values)
    refuse_other_models(values)
    reader = _Reader(values)
    harmless = _HARMLESS | {"Current function [A]": reader["cell.nominal_capacity"]}
    idle = {name for name, number in harmless.items() if values.is_plain(name, number)}
    unused = left_out([name for name in values.names() if name not in values.asked | idle])
    cited = f" that cites {', '.join(values.citations)}" if values.citations else ""
    return ParameterSet("PyBaMM set", NAME, f"a parameter set{cited}", reader.entries, [*unused, _MIXING])


class _Reader:
    def __init__(self, values: Values) -> None:
        self._values, self.entries = values, dict[str, Entry]()
        self._cell()
        self._temperatures = Temperatures(self["cell.reference_temperature"], self["cell.initial_temperature"])
        self._layers()
        salt = self._take("electrolyte.initial_concentration", "Initial concentration in electrolyte [mol.m-3]")
        concentration = Variable("c", 0.0, max(4000.0, 3 * salt))
        for key, name in _OF_ELECTROLYTE.items():
            curve = self._curve(name, concentration, has_energy=key in ("conductivity", "diffusivity"))
            self._put(f"electrolyte.{key}", name, curve)
        self._start({side: self._electrode(side) for side in SIDES})
        self.entries |= heat(values, {key: entry.value for key, entry in self.entries.items()})
        self.entries |= ageing(values, self._temperatures.initial)
        self._assume("binder.youngs_modulus", Sections().binder.youngs_modulus)

    def __getitem__(self, key: str) -> Any:
        return self.entries[key].value

    def _take(self, key: str, name: str, scope: str = "material") -> float:
        self.entries[key] = Entry(self._values.positive(name), name, scope)
        return self[key]

    def _assume(self, key: str, value: float, scope: str = "material") -> None:
        self.entries[key] = Entry(value, key, scope, "assumed", remark=LACKING)

    def _uniform(self, name: str, *places: np.ndarray) -> float:
        found = self._values.at(name, *places)
        if not np.isfinite(found).all() or not np.allclose(found, found[0], rtol=1e-12, atol=0):
            raise InputError(
                f'{NAME}: "{name}" varies with position, from {found.min():g} to {found.max():g}, and each layer is '
                "uniform here; give one number"
            )
        return float(found[0])

    def _curve(self, name: str, variable: Variable, of_heat: bool = True, **options: bool) -> Curve:
        values, count = self._values, 2 if of_heat else 1
        function = Function(name, lambda *at: values.tree(name, *at[:count]), lambda *at: values.at(name, *at[:count]))
        return translated(function, variable, self._temperatures, **options)

    def _put(self, key: str, name: str, curve: Curve) -> None:
        self.entries[key] = Entry(curve.value, name, remark=curve.remark)
        if curve.energy:
            self.entries[f"{key}_activation_energy"] = Entry(curve.energy, name)

    def _cell(self) -> None:
        values, pairs = self._values, "Number of electrodes connected in parallel to make a cell"
        width, height, count = map(values.positive, ("Electrode width [m]", "Electrode height [m]", pairs))
        self._across = width * _SHARES, height * _SHARES
        self.entries["cell.electrode_area"] = Entry(width * height * count, "Electrode width [m]", why="of all pairs")
        self.entries["cell.layers"] = Entry(max(1, round(count)), pairs)
        self._take("cell.nominal_capacity", "Nominal cell capacity [A.h]", "built")
        for end in ("lower", "upper"):
            name = f"{end.title()} voltage cut-off [V]"
            self.entries[f"cell.{end}_voltage"] = Entry(values.number(name), name)
        self._take("cell.reference_temperature", "Reference temperature [K]")
        initial = self._take("cell.initial_temperature", "Initial temperature [K]")
        if (name := "Ambient temperature [K]") in values:
            ambient = values.at(name, *self._across, np.array([0, 100, 1e3, 1e4, 1e5]))
            remark = "The ambient temperature is one number here, so it keeps its first value" * bool(np.ptp(ambient))
            if remark or ambient[0] != initial:  # else it follows a change of the initial one
                self.entries["boundary.ambient_temperature"] = Entry(float(ambient[0]), name, remark=remark)

    def _layers(self) -> None:
        values, paper, edge = self._values, Sections(), 0.0
        self._places = dict[str, tuple[np.ndarray, ...]]()  # x, y and z
        for key, layer in LAYERS.items():
            name, section = f"{layer} thickness [m]", key.partition(".")[0]
            if not section.endswith("collector"):
                thickness = self._take(key, name, "separator" if layer == "Separator" else "built")
                self._places[layer] = edge + thickness * _SHARES, *self._across
                edge += thickness
                continue
            if name in values and not values.is_plain(name, 0):
                self._take(key, name, "built")
            else:
                self._assume(key, getattr(paper, section).thickness, "built")
            if (name := f"{layer} conductivity [S.m-1]") in values:
                self._take(f"{section}.conductivity", name)
        self._pores("separator", "Separator", "separator")
        self.entries["geometry.graded_diffusion"] = Entry(True, "", "built")

    def _pores(self, section: str, layer: str, scope: str) -> float:
        name, exponent = f"{layer} porosity", f"{layer} Bruggeman coefficient (electrolyte)"
        porosity = self._uniform(name, *self._places[layer])
        if not 0 < porosity <= 1:
            raise InputError(f'{NAME}: "{name}" = {porosity:g} must be a fraction above 0')
        self.entries[f"{section}.porosity"] = Entry(porosity, name, scope)
        efficiency, why = porosity ** self._values.number(exponent), "the porosity to Bruggeman's power"
        self.entries[f"{section}.transport_efficiency"] = Entry(efficiency, exponent, scope, why=why)
        return porosity

    def _electrode(self, side: str) -> list[windows.Material]:
        porosity = self._pores(side, layer := f"{side.title()} electrode", "built")
        table, fraction = phases(self._values, side), f"{layer} active material volume fraction"
        volumes = [self._uniform(phase + fraction, *self._places[layer]) for phase in table.values()]
        if min(volumes) <= 0:
            raise InputError(f'{NAME}: "{fraction}" must be above 0')
        self.entries[f"{side}.active_fraction"] = Entry(active := sum(volumes), table[side] + fraction, "built")
        if len(table) > 1 and active + porosity - 1 <= _ROUNDING:
            self.entries[f"{side}.porosity"] = with_room_for_binder(self.entries[f"{side}.porosity"], active)
        elif 1e-9 < active + porosity - 1 <= _ROUNDING:
            remark = f"The particles leave no room for the PyBaMM set's porosity of {porosity:g}"
            self.entries[f"{side}.porosity"] = Entry(1 - active, f"{layer} porosity", "built", "adjusted", "", remark)
        found = []
        for (section, phase), volume in zip(table.items(), volumes, strict=True):
            if section != side:
                self.entries[f"{section}.share"] = Entry(volume / active, phase + fraction)
            start = self._material(side, section, phase)
            capacity = volume * self[f"{side}.thickness"] * self[f"{section}.maximum_concentration"]
            found.append(windows.Material(section, self[f"{section}.open_circuit_potential"], capacity, start))
        self._conductivity(side, found[0].start, 1 - porosity)
        return found

    def _material(self, side: str, section: str, phase: str) -> float:
        """Returns its initial stoichiometry."""
        values, layer, particle = self._values, f"{phase}{side.title()} electrode", f"{phase}{side.title()} particle"
        depths, name = self._places[f"{side.title()} electrode"][0], f"{particle} radius [m]"
        radius = self._uniform(name, depths)
        self.entries[f"{section}.particle_radius"] = Entry(radius, name, "built" if section == side else "material")
        name = f"{phase}Maximum concentration in {side} electrode [mol.m-3]"
        maximum = self._take(f"{section}.maximum_concentration", name)
        name = f"{phase}Initial concentration in {side} electrode [mol.m-3]"
        if not 0 <= (start := self._uniform(name, radius * _SHARES, depths) / maximum) <= 1:
            raise InputError(f'{NAME}: "{name}" must be from 0 to {maximum:g}')
        start = min(max(start, EDGE), 1 - EDGE)

        read = partial(self._curve, variable=_STOICHIOMETRY, of_heat=False, in_volts=True)
        self.entries |= {f"{section}.{key}": entry for key, entry in potential(values, side, phase, read).items()}
        name = f"{layer} OCP entropic change [V.K-1]"
        self._put(f"{section}.entropic_coefficient", name, self._curve(name, _STOICHIOMETRY, of_heat=False))
        name = f"{particle} diffusivity [m2.s-1]"
        self._put(f"{section}.diffusivity", name, self._curve(name, _STOICHIOMETRY, has_energy=True))
        name = f"{layer} exchange-current density [A.m-2]"
        found = kinetics(values, name, maximum, self["electrolyte.initial_concentration"], self._temperatures)
        self._put(f"{section}.rate_constant", name, found.rate_constant)
        if found.salt_exponent or found.remark:
            exponent = Entry(found.salt_exponent, name, remark=found.remark)
            self.entries[f"{section}.rate_constant_salt_exponent"] = exponent
        for name, entry in mechanics(values, side, phase, maximum, start, self._temperatures):
            self.entries[f"{section}.{name}"] = entry
        return start

    def _conductivity(self, side: str, start: float, solid: float) -> None:
        values, layer, temperature = self._values, f"{side.title()} electrode", self._temperatures.initial
        name = f"{layer} conductivity [S.m-1]"
        share = solid ** values.number(f"{layer} Bruggeman coefficient (electrode)")
        varies = np.ptp(values.at(name, _SHARES, temperature + 30 * _SHARES)) > 0
        remark = "An electrode's conductivity is one number here, so it keeps its initial value" if varies else ""
        conductivity, why = share * values.positive(name, start, temperature), "with Bruggeman's factor on the solids"
        self.entries[f"{side}.effective_conductivity"] = Entry(conductivity, name, "built", why=why, remark=remark)

    def _start(self, electrodes: dict[str, list[windows.Material]]) -> None:
        values, limits = self._values, []
        for share, end in ((0, "lower"), (100, "upper")):
            name = f"Open-circuit voltage at {share}% SOC [V]"
            limits.append(values.number(name) if name in values else self[f"cell.{end}_voltage"])
        found = windows.windows(electrodes, *limits)
        name = "Initial concentration in negative electrode [mol.m-3]"
        for section in found.full:
            for end, x in (("full", found.full[section]), ("empty", found.empty[section])):
                self.entries[f"{section}.{end}_stoichiometry"] = Entry(x, name, why="by the open-circuit voltage")
        if len(found.full) > len(SIDES):
            remark = "The materials of a blend share the PyBaMM set's lithium so that they start at one potential"
            key = next(f"{side}.full_stoichiometry" for side, table in electrodes.items() if table[1:])
            self.entries[key] = self.entries[key]._replace(remark=remark)
        remark = (
            f"The PyBaMM set starts at {found.voltage:.4f} V, beyond its range of {limits[0]:g} to {limits[1]:g} V, so "
            "that start is taken as the range's end"
        )
        beyond = not limits[0] - 1e-3 < found.voltage < limits[1] + 1e-3
        self.entries["cell.initial_state_of_charge"] = Entry(found.state_of_charge, name, remark=remark * beyond)
        self.entries["cell.state_of_charge_by"] = Entry("stoichiometry", "", "built")
