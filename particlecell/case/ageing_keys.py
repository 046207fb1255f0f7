"""The keys of the side reactions. Their defaults are those of PyBaMM's set `OKane2022`, where that has one."""

from typing import Annotated, Literal

from pydantic import Field

from particlecell.case.section import Section
from particlecell.case.value_types import Energy, Fraction, NotNegative, Number, Positive, described, within

_NANOMETRES = {"nanometres": lambda value: value * 1e-9}
MolarVolume = Annotated[Number, within(1e-6, 1e-2, "m3/mol", cm3_per_mol=lambda value: value * 1e-6)]


class Sei(Section):
    model: Literal["none", "reaction limited", "solvent-diffusion limited", "ec reaction limited"] = described(
        "none", "The law by which the film grows, by PyBaMM's name."
    )
    initial_thickness: Annotated[Number, within(1e-11, 1e-5, "m", **_NANOMETRES)] = described(
        5e-9, "The film's thickness at the start, in m."
    )
    molar_volume: MolarVolume = described(9.585e-5, "The volume of a mole of the film, in m³/mol.")
    lithium_ratio: Positive = described(1.0, "The moles of lithium in a mole of the film.")
    resistivity: NotNegative = described(2e5, "The film's resistivity to lithium ions, in Ω m.")
    activation_energy: Energy = described(
        0.0, "An activation energy E, in J/mol. The growth is multiplied by exp(E/R (1/T_ref - 1/T))."
    )
    solvent_diffusivity: Positive = described(2.5e-22, 'In m²/s, for `"solvent-diffusion limited"`.')
    solvent_concentration: Positive = described(2636.0, 'In mol/m³, for `"solvent-diffusion limited"`.')
    exchange_current_density: Positive = described(1.5e-7, 'In A/m², for `"reaction limited"`.')
    rate_constant: Positive = described(1e-12, 'In m/s, for `"ec reaction limited"`.')
    ec_diffusivity: Positive = described(2e-18, 'That of ethylene carbonate, in m²/s, for `"ec reaction limited"`.')
    ec_concentration: Positive = described(4541.0, 'In mol/m³, for `"ec reaction limited"`.')
    open_circuit_potential: Annotated[Number, Field(ge=0, le=2)] = described(
        0.4, "The potential of the film's reaction, in V, for the two laws that have a reaction."
    )
    transfer_coefficient: Fraction = described(0.5, "α of that reaction.")
    regrowth_thickness: Annotated[Number, within(0, 1e-6, "m", **_NANOMETRES)] = described(
        0.0, "The thickness of new film that at once covers the area which swelling adds, in m."
    )


class Plating(Section):
    model: Literal["none", "reversible", "partially reversible", "irreversible"] = described(
        "none", "Whether plated lithium strips again: all of it, all that has not yet turned dead, or none."
    )
    law: Literal["local", "pybamm"] = described(
        "local",
        '`"local"` plates only below 0 V, and strips only where there is metal. `"pybamm"` is the law of O\'Kane et '
        "al., which plates a little at any potential. It is the default for a PyBaMM set.",
    )
    exchange_current_density: Positive = described(10.0, "For the local law, in A/m² at 1000 mol/m³ of salt.")
    rate_constant: Positive = described(1e-9, "For PyBaMM's law, in m/s.")
    specific_area: Positive | None = described(
        None, "For PyBaMM's law, the reacting area in a volume of the electrode, in 1/m. The default is the mesh's."
    )
    transfer_coefficient: Fraction = described(0.65, "α of plating. That of stripping is 1 - α.")
    activation_energy: Energy = described(
        0.0, "An activation energy E, in J/mol. Both rates are multiplied by exp(E/R (1/T_ref - 1/T))."
    )
    decay_rate: NotNegative = described(
        1e-6,
        'For `"partially reversible"`, the share of the metal that turns dead in a second. With SEI it is multiplied '
        "by the film's initial thickness over its present one.",
    )
    molar_volume: MolarVolume = described(1.3e-5, "The volume of a mole of plated lithium, in m³/mol.")
