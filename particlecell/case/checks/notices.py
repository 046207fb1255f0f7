"""What is worth saying about a valid case: keys with no effect, likely slips of units, and ends that never come."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from particlecell.case import ageing
from particlecell.case.active_materials import active_materials
from particlecell.case.composition import paper_sections
from particlecell.case.defaults import LITHIUM, changed_keys
from particlecell.case.keys import is_extension_key, known_keys, lookup, unread_keys, value_in_force
from particlecell.case.mechanical_defaults import SWITCHES
from particlecell.case.parameter_set import ParameterSet
from particlecell.case.potentials import sampled
from particlecell.case.properties import value_at
from particlecell.case.protocol.steps import parse_step
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES, has_foil
from particlecell.extension import describe


class _Slip(NamedTuple):
    """Values in this range are possible, but more likely in the other unit."""

    low: float
    high: float
    meant: str
    unit: str
    factor: float


_MANY_CYCLES = 30
_FAR = 0.3  # V, beyond a limit
_SLIPS = {
    "maximum_concentration": _Slip(1, 100, "mol/m³", "mol/L", 1e3),
    "density": _Slip(0.3, 25, "kg/m³", "g/cm³", 1e3),
    "specific_heat": _Slip(0.1, 5, "J/(kg K)", "J/(g K)", 1e3),
    "thermal_expansion": _Slip(0.1, 1000, "1/K", "ppm/K", 1e-6),
    "electrolyte.viscosity": _Slip(0.5, 30, "Pa s", "mPa s", 1e-3),
    "electrolyte.diffusivity": _Slip(1e-7, 1e-4, "m²/s", "cm²/s", 1e-4),
    "electrolyte.conductivity": _Slip(5, 30, "S/m", "mS/cm", 0.1),
    "diffusivity_activation_energy": _Slip(2, 200, "J/mol", "kJ/mol", 1e3),
    "conductivity_activation_energy": _Slip(2, 200, "J/mol", "kJ/mol", 1e3),
    "rate_constant_activation_energy": _Slip(2, 200, "J/mol", "kJ/mol", 1e3),
    "activation_energy": _Slip(2, 200, "J/mol", "kJ/mol", 1e3),
    "double_layer_capacity": _Slip(5, 100, "F/m²", "µF/cm²", 0.01),
    "stack_pressure": _Slip(0.01, 100, "Pa", "MPa", 1e6),
    "side_pressure": _Slip(0.01, 100, "Pa", "MPa", 1e6),
    "lower_voltage": _Slip(1000, 6000, "V", "mV", 1e-3),
    "upper_voltage": _Slip(1000, 6000, "V", "mV", 1e-3),
}


def notices(case: Sections, bpx: ParameterSet | None = None) -> list[str]:
    kinds = _slips, _crossed_branches, _foil, _unreachable, _profiles, _many_cycles, _first_capacity
    texts = [*_unread(case, bpx), *(text for kind in kinds for text in kind(case))]
    texts += map(describe, case.extensions)
    if bpx:
        texts += [*bpx.notices(), *_mismatched_potentials(case)]
        offered = {key: entry for key, entry in bpx.entries_for(case).items() if entry.field and entry.how != "assumed"}
        if own := [key for key, entry in offered.items() if lookup(case, key) != entry.value]:
            texts.append(f"the case overrides the {bpx.kind}'s {', '.join(own)}")
    return [f"Note: {text}." for text in dict.fromkeys(texts)]


def _unread(case: Sections, bpx: ParameterSet | None) -> Iterator[str]:
    paper = paper_sections()  # a stored case may hold its switches, whatever the defaults are
    switches = (*SWITCHES, "geometry.whole_cell", "geometry.walls")
    unread = [key for key in unread_keys(case) if key not in switches or lookup(case, key) != lookup(paper, key)]
    unread = [key for key in unread if key not in ("physics.contact", "physics.recognise_silicon")]  # or turn these off
    for key in changed_keys(case, bpx, unread):
        section, _, name = key.rpartition(".")
        if "hysteresis" in name:
            model = value_in_force(case, f"{section}.hysteresis")
            yield f'{key} has no effect with {section}.hysteresis = "{model}"'
        elif key.startswith(ageing.PREFIXES):
            model = lookup(case, f"{section}.model")
            is_off = f"[{section}] has values, and is switched off until {section}.model is set"
            yield is_off if model == "none" else f"{key} has no effect with this case's {section}.model and physics"
        elif section == "protocol":
            yield f"{key} has no effect without protocol.{'check_up' if 'check' in name else 'skip_cycles'}"
        else:
            yield f"{key} has no effect with this case's geometry.kind, physics and solver"


def _slips(case: Sections) -> Iterator[str]:
    for key in (key for key in known_keys(case) if not is_extension_key(key)):
        slip, value = _SLIPS.get(key) or _SLIPS.get(key.rpartition(".")[2]), lookup(case, key)
        if slip and isinstance(value, float) and slip.low <= value <= slip.high:
            likely = value * slip.factor
            yield f"{key} = {value:g} is read in {slip.meant}; if that is in {slip.unit}, write {likely:.6g}"


def _crossed_branches(case: Sections) -> Iterator[str]:
    for section, _, is_foil in active_materials(case):
        keys = lookup(case, section)
        if is_foil or keys.hysteresis == "none":
            continue
        if np.mean(sampled(keys.hysteresis_gap, np.linspace(keys.full_stoichiometry, keys.empty_stoichiometry))) < 0:
            yield (
                f"{section}.hysteresis_gap is negative on average, so a cycle would gain energy; check that the "
                "branch of delithiation lies above that of lithiation"
            )


def _foil(case: Sections) -> Iterator[str]:
    key = "negative.maximum_concentration"
    if has_foil(case) and lookup(case, key) != LITHIUM[key]:
        yield f"the foil has the values that the case gives in [negative], and {key} is not lithium's {LITHIUM[key]:g}"


def _mismatched_potentials(case: Sections) -> Iterator[str]:
    """A placeholder need not be flat: one curve may stand in both electrodes."""
    potentials = {
        side: [value_in_force(case, f"{side}.{name}") for name in ("open_circuit_potential", "full_stoichiometry")]
        for side in SIDES
    }
    if not any(callable(curve) for curve, _ in potentials.values()):
        negative, positive = (value_at(curve, x, case.cell.reference_temperature) for curve, x in potentials.values())
        if not case.cell.lower_voltage < (voltage := positive - negative) < case.cell.upper_voltage + _FAR:
            yield (
                f"the full cell rests at {voltage:.3g} V, outside its limits of {case.cell.lower_voltage:g} and "
                f"{case.cell.upper_voltage:g} V; check the open-circuit potentials, since one may be a placeholder"
            )


def _profiles(case: Sections) -> Iterator[str]:
    for name, profile in case.protocol.profiles.items():
        if profile.notices:
            yield f"{name}: {' '.join(profile.notices).removesuffix('.')}"
    for step in case.protocol.distinct_steps:
        run = case.protocol.profiles.get(step.profile or "")
        if run and run.repeats(step.duration) > 1 and run.gap > run.time[-1] / 100:
            yield f'"{step.text}" takes {run.gap:g} s from each end of its profile to the next start, as in PyBaMM'


def _many_cycles(case: Sections) -> Iterator[str]:
    if ageing.ages(case) and case.protocol.repeat >= _MANY_CYCLES and not case.protocol.skip_cycles:
        yield "every cycle is solved; protocol.skip_cycles = true solves some, and extrapolates across the others"


def _first_capacity(case: Sections) -> Iterator[str]:
    protocol = case.protocol
    steps = map(parse_step, protocol.check_up or protocol.cycles[0])
    if protocol.end_capacity and next((step.unit != "V" and step.value > 0 for step in steps if step.value), False):
        yield (
            "protocol.end_capacity compares with the first discharge, which starts from the initial state. If your "
            "charge fills the cell less than that, the difference counts as lost; begin the cycle with its charge"
        )


def _unreachable(case: Sections) -> Iterator[str]:
    for step in case.protocol.distinct_steps:
        if step.until and step.until.unit == "V" and step.until.direction:
            key = "cell.upper_voltage" if step.until.direction > 0 else "cell.lower_voltage"
            if step.until.direction * (step.until.level - (limit := getattr(case.cell, key.partition(".")[2]))) > 0:
                yield f'"{step.text}" ends beyond {key} = {limit:g}, which comes first and ends the whole run'
