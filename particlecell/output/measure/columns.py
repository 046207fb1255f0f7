"""The columns of timeseries.csv. A submodel lists its own integrals, and the others are listed here."""

from collections.abc import Callable, Iterator
from functools import partial

from particlecell.case import ageing_columns, material_columns
from particlecell.case.active_materials import ActiveMaterial, active_materials, is_blend, label
from particlecell.case.ageing import has_sei
from particlecell.case.schema import Sections
from particlecell.errors import InputError
from particlecell.extension import Column
from particlecell.geometry.cell_mesh import Region
from particlecell.output.measure.measures import Measurement
from particlecell.output.store import losses
from particlecell.output.store.result import COLUMNS
from particlecell.physics import hysteresis
from particlecell.physics.drain import RESERVOIR
from particlecell.physics.model import Model

Value = Callable[[Measurement], float]


def state_of_charge(m: Measurement) -> float:
    return m.cell.case.cell.initial_state_of_charge - m.moment.charge / m.cell.balancing.nominal_capacity


def thickness_change(m: Measurement) -> float:
    return m.shape.top - (m.instruments.first_top or 0.0)


def plating_margin(m: Measurement) -> float:
    if has_sei(m.cell.case):
        return -m.largest(-m.instruments.negative_wall.margins(m))
    solid, liquid = (m.values(symbol)[nodes] for symbol, nodes in m.instruments.negative_surface.items())
    return -m.largest(liquid - solid)


_NUMBERS: dict[str, Value] = {
    "Time [s]": lambda m: m.moment.time,
    "Current [A]": lambda m: m.state.current,
    "Voltage [V]": lambda m: m.state.voltage,
    "Discharge capacity [A.h]": lambda m: m.moment.charge,
    "State of charge": state_of_charge,
    "Volume-averaged cell temperature [K]": lambda m: m.instruments.integrals.temperature(),
    "Cell thickness change [m]": thickness_change,
    "Negative electrode thickness [m]": lambda m: m.shape.thicknesses[0],
    "Separator thickness [m]": lambda m: m.shape.thicknesses[1],
    "Positive electrode thickness [m]": lambda m: m.shape.thicknesses[2],
    "Electrolyte volume [m3]": lambda m: m.shape.electrolyte_volume,
    "Maximum von Mises stress [Pa]": lambda m: m.shape.peak_stress,
    "Minimum plating margin [V]": plating_margin,
    "Electrolyte pressure [Pa]": lambda m: m.static_pressure,
    "Throughput capacity [A.h]": lambda m: m.moment.totals.throughput,
    "Discharge energy [W.h]": lambda m: m.moment.totals.energy,
    "Throughput energy [W.h]": lambda m: m.moment.totals.energy_throughput,
    "Stack thickness change [m]": lambda m: thickness_change(m) * m.cell.case.cell.layers,
    "Stack pressure [Pa]": lambda m: m.instruments.integrals.stack_pressure(),
    "X-averaged separator porosity": lambda m: m.shape.separator_porosity,
    "X-averaged negative particle surface tangential stress [Pa]": lambda m: m.shape.surface_stresses[Region.NEGATIVE],
    "X-averaged positive particle surface tangential stress [Pa]": lambda m: m.shape.surface_stresses[Region.POSITIVE],
}
_COUNTS: dict[str, Value] = {"Cycle": lambda m: m.moment.position.cycle, "Step": lambda m: m.moment.position.step}


def _of_materials(case: Sections) -> Iterator[tuple[str, Value]]:
    for material in active_materials(case):
        name = label(case, material)
        if is_blend(case, material.electrode):
            yield material_columns.STOICHIOMETRY.format(name), partial(_stoichiometry, material)
            if case.physics.mechanics:
                yield material_columns.STRESS.format(name), partial(_stress, material)
        if hysteresis.model_of(case, material) == "one-state":
            yield material_columns.HYSTERESIS.format(name), partial(_hysteresis_state, material)
    if hysteresis.has_hysteresis(case):
        yield from ((name, partial(_loss, name)) for name in losses.HYSTERESIS)


def _of_ageing(case: Sections) -> Iterator[tuple[str, Value]]:
    if has_sei(case):
        yield losses.FILM, partial(_loss, losses.FILM)
    if case.protocol.check_up:
        yield ageing_columns.CHECK_UP, lambda m: case.protocol.is_check_up(m.moment.position.cycle)
    if case.protocol.skip_cycles:
        yield ageing_columns.EXTRAPOLATED, lambda m: m.moment.is_extrapolated


def _stoichiometry(material: ActiveMaterial, m: Measurement) -> float:
    return m.stoichiometries[material]


def _stress(material: ActiveMaterial, m: Measurement) -> float:
    return float(m.shape.surface_stresses[material])


def _hysteresis_state(material: ActiveMaterial, m: Measurement) -> float:
    return m.means(hysteresis.STATE)[material]


def columns_of(model: Model) -> dict[str, Value]:
    """In the file's order."""
    found = {name: partial(_number, value) for name, value in _NUMBERS.items()} | _COUNTS
    if "reservoir" in model.switched_off:
        found[RESERVOIR] = lambda m: 0.0  # nothing leaves a sealed cell
    for column in model.columns:
        if column.name in found:
            raise InputError(f"there is already a column {column.name!r}; give the extension's another name")
        found[column.name] = partial(_integral, column)
    # An extension that has a column of one of these names keeps it.
    optional = dict(_of_materials(model.case)) | dict(_of_ageing(model.case))
    found = {name: partial(_loss, name) for name in losses.COLUMNS} | optional | found
    return {name: found[name] for name in (*COLUMNS, *_NUMBERS, RESERVOIR, *found)}


def _number(value: Value, m: Measurement) -> float:
    return float(value(m))


def _loss(name: str, m: Measurement) -> float:
    return m.losses[name]


def _integral(column: Column, m: Measurement) -> float:
    return m.instruments.integrals.column(column)
