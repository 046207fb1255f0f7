"""The keys of a case, with their types, ranges and defaults. The defaults are the paper's cell, in SI units.

A key that one source of geometry alone reads is declared by that source. `composition.composed` adds those.
"""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from particlecell.case.ageing_keys import Plating, Sei
from particlecell.case.protocol.cycles import MAX_CYCLES, cycles_of
from particlecell.case.protocol.profiles import Profile, read_profile
from particlecell.case.protocol.steps import Step, parse_step
from particlecell.case.section import Section
from particlecell.case.value_types import (
    LENGTH_UNITS,
    Count,
    Energy,
    Fraction,
    Length,
    Modulus,
    NotNegative,
    Number,
    OfLithium,
    OfLithiumAndHeat,
    OfSaltAndHeat,
    PoissonRatio,
    Positive,
    Share,
    Switch,
    Temperature,
    as_list,
    described,
    from_numpy,
    is_whole,
    no_percentage,
    within,
)
from particlecell.extension import Extension
from particlecell.materials.constants import REFERENCE_TEMPERATURE

DEFAULT_POROSITY = {2: 0.27, 3: 0.5}  # by dimension: spheres in a column cannot reach the paper's
PRIMARY = "primary"  # a blend's first material, in the names of columns


def _valid_step(text: str) -> str:
    parse_step(text)
    return text


def _as_steps(value: Any) -> Any:
    if isinstance(value, str):
        return (value,)
    return tuple(value) if isinstance(value, list) else value


_Steps = Annotated[
    tuple[Annotated[str, AfterValidator(_valid_step)], ...], BeforeValidator(_as_steps), Field(min_length=1)
]


def _step_or_cycle(value: Any, cycle: ValidatorFunctionWrapHandler) -> str | tuple[str, ...]:
    if isinstance(value, list | tuple) and any(isinstance(step, list | tuple) for step in value):
        raise ValueError("holds a list within a cycle; give each cycle as one list of steps")
    steps = cycle(value if isinstance(value, list | tuple) else [value])
    return steps if isinstance(value, list | tuple) else steps[0]


def _as_written(value: str | tuple[str, ...]) -> str | list[str]:
    return value if isinstance(value, str) else list(value)


def _material_names(materials: Any) -> Any:
    for name in materials if isinstance(materials, dict) else ():
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,39}", name) or name == PRIMARY:
            raise ValueError(
                f'names a material {name!r}; use up to 40 letters, digits and _, such as "silicon", but not '
                f'"{PRIMARY}", which is the first material\'s name'
            )
    return materials


def _material_labels(value: Any) -> tuple[str | int, ...]:
    if not all(isinstance(label, str) or is_whole(label) for label in as_list(value)):
        raise ValueError("must be a scan's voxel value or the name of a mesh's set, or a list of them")
    return tuple(label if isinstance(label, str) else int(label) for label in as_list(value))


def _option(value: Any) -> str | int | float | bool:
    if not isinstance(value, str | int | float):
        raise ValueError("must be a string, a number, true or false")
    return value


class SourceKeys(Section):
    """Keys that a source of geometry adds to `[geometry]`, or to both electrodes."""

    @classmethod
    def of(cls, section: Section) -> Self:
        """That section of a case, typed as having these keys."""
        assert isinstance(section, cls), "the case's class was not composed with the source of these keys"
        return section


class Geometry(Section):
    kind: str = described(
        "chain",
        "Where the geometry comes from: the paper's chain of particles (or columns, for a BPX cell), flat slabs, a "
        "mesh file, a random packing or a segmented scan.",
    )
    dimension: Annotated[Literal[2, 3], BeforeValidator(from_numpy)] = described(
        2, "Packings are 3-D, and a mesh file or a scan sets its own. A 3-D chain is a quarter of a square column."
    )
    particle_radius: Length = described(8e-6, "The particles' radius in a chain or a packing, in m.")
    porosity: Fraction = described(
        DEFAULT_POROSITY[2],
        "The porosity of both electrodes of a chain or a packing. It sets a chain's width. In 3-D the default is "
        "0.5. A chain of spheres cannot reach 0.27, so changing a case to 3-D turns that value into 0.5.",
    )
    follow_porosity: Switch | None = described(
        None,
        "Whether a change of a layer's porosity takes its `transport_efficiency` and `active_fraction` along, at the "
        "same Bruggeman exponent and the same share of binder. By default it is on in `optimize` alone.",
    )
    binder_thickness: Length = described(
        1e-6,
        "In m. In a chain, the binder's thickness between two particles. In a packing, the widest crevice that "
        "binder fills.",
    )
    separator_thickness: Length = described(23e-6, "The distance between the two electrodes, in m.")
    mesh_size: Length | None = described(
        None,
        "The size of the elements in the liquid and on the particles' surfaces, in m. Each geometry has its own "
        "default.",
    )
    walls: Literal["cubes", "smooth"] = described(
        "cubes",
        "How a packing or a 3-D scan is meshed: as a stack of cubes, or with smooth walls that follow the particles. "
        'For both the default is `"smooth"`. A 2-D section is always made of squares.',
    )
    length_unit: Annotated[Number, within(1e-12, 1, "m")] = described(
        1e-6, "Metres per unit of a mesh file, or per voxel of a scan."
    )
    axis: Literal["x", "y", "z", "-x", "-y", "-z"] | None = described(
        None, "The axis of a mesh file or a scan that runs through the cell's thickness."
    )


class Material(Section):
    density: Positive = described(..., "Density, in kg/m³.")
    specific_heat: Positive = described(..., "Specific heat, in J/(kg K).")
    thermal_conductivity: Positive = described(..., "Thermal conductivity, in W/(m K).")


class Solid(Material):
    youngs_modulus: Modulus = described(..., "Young's modulus, in Pa.")
    poisson_ratio: PoissonRatio = described(..., "Poisson's ratio.")
    thermal_expansion: Number = described(..., "The relative change of volume per kelvin.")


class Separator(Solid):
    porosity: Share = described(
        1.0, "A value below 1 makes the separator a porous layer. Columns, packings and scans default to 0.4."
    )
    transport_efficiency: Share = described(
        1.0,
        "The factor on the electrolyte's conductivity and diffusivity in a porous separator. Columns, packings and "
        "scans default to 0.25.",
    )
    load_bearing: Switch = described(
        False,
        "Whether a porous separator's skeleton carries load. It needs a `porosity` below 1, and is on by default "
        "for columns, packings and scans. `youngs_modulus` and `poisson_ratio` are then those of the drained "
        "skeleton, and default to 0.25e9 and 0.1.",
    )
    # Below this bound, round-off in the pressure across the separator would swamp the flow in the pores.
    permeability: Annotated[Number, within(1e-18, 1e-10, "m2")] = described(
        1e-16, "The permeability in Darcy's law, in m², and at least 1e-18. It is used only with `load_bearing`."
    )


class Conductor(Solid):
    conductivity: Positive = described(..., "Electronic conductivity, in S/m.")


class Binder(Conductor):
    porosity: Annotated[Number, Field(ge=0, le=0.9), BeforeValidator(no_percentage)] = described(
        0.0,
        "The share of the binder's volume that is pore, in a packing, a scan or a mesh file. Above 0, ions pass "
        "through the binder, and this share of the surface beneath it reacts. A real one is about half pore.",
    )
    transport_efficiency: Share = described(
        0.1, "The factor on the electrolyte's conductivity and diffusivity in a porous binder."
    )
    permeability: Annotated[Number, within(1e-18, 1e-10, "m2")] = described(
        1e-17, "A porous binder's permeability in Darcy's law, in m². It is used only with `physics.mechanics`."
    )


class Collector(Conductor):
    thickness: Length = described(..., "The collector's thickness, in m.")


class ElectrodeLayer(Section):
    """The keys of an electrode as a whole, whichever active materials it holds."""

    kind: Literal["particles", "lithium"] = described(
        "particles", 'The negative electrode may be `"lithium"`, a metal foil.'
    )
    thickness: Length = described(
        ...,
        "The electrode's thickness, in m. The defaults shown are the planar cell's. Columns default to 60e-6 and "
        "45e-6, packings to 24e-6 and 20e-6, and a foil to 50e-6.",
    )
    particle_radius: Length | None = described(
        None,
        "This electrode's own radius, in m, in place of `geometry.particle_radius`. It turns a chain into columns.",
    )
    porosity: Fraction | None = described(
        None, "This electrode's own porosity, in place of `geometry.porosity`. It turns a chain into columns."
    )
    active_fraction: Fraction | None = described(
        None,
        "The active material's share of the electrode's volume. By default it is 0.96 of the solid in columns, and "
        "whatever the binder leaves in a packing.",
    )
    transport_efficiency: Share | None = described(
        None,
        "If given, the electrolyte's conductivity and diffusivity in the pores are scaled until the electrode has "
        "this transport efficiency. The paper's chain and the planar cell do not use it.",
    )
    effective_conductivity: Positive | None = described(
        None,
        "In S/m. If given, the conductivity of particles and binder is scaled until the electrode has this value "
        "through its thickness. The paper's chain and the planar cell do not use it.",
    )


class ActiveMaterialKeys(Conductor):
    """The keys of one active material."""

    maximum_concentration: Positive = described(..., "The concentration of lithium at a stoichiometry of 1, in mol/m³.")
    full_stoichiometry: Fraction = described(..., "The stoichiometry x when the cell is full.")
    empty_stoichiometry: Fraction = described(..., "The stoichiometry x at the other end of the electrode's window.")
    diffusivity: OfLithiumAndHeat = described(..., "The diffusivity of lithium in the particles, in m²/s.")
    rate_constant: OfLithiumAndHeat = described(8.0, "The constant k in the exchange current density, in A/m².")
    diffusivity_activation_energy: Energy | None = described(
        None, "An activation energy E, in J/mol. If given, the diffusivity is multiplied by exp(E/R (1/T_ref - 1/T))."
    )
    rate_constant_activation_energy: Energy | None = described(
        None, "An activation energy E, in J/mol. If given, the rate constant is multiplied by exp(E/R (1/T_ref - 1/T))."
    )
    rate_constant_salt_exponent: Annotated[Number, Field(ge=-5, le=5)] | None = described(
        None,
        "An exponent n. If given, the rate constant is multiplied by (c / 1000)^n, where c is the salt's "
        "concentration.",
    )
    anodic_transfer_coefficient: Fraction = described(0.5, "αa in the Butler-Volmer equation.")
    cathodic_transfer_coefficient: Fraction = described(0.5, "αc in the Butler-Volmer equation.")
    double_layer_capacity: Annotated[Number, within(0, 100, "F/m2")] = described(
        0.0, "The double layer's capacity per reacting area, in F/m². PyBaMM's sets have 0.2."
    )
    open_circuit_potential: OfLithium = described(
        ..., "The open-circuit potential U at `cell.reference_temperature`, in V."
    )
    hysteresis: Literal["none", "one-state", "current sigmoid"] = described(
        "none",
        'How the potential moves between its two branches. With `"one-state"` it does so as charge passes, and stays '
        'where it is at rest. With `"current sigmoid"` it follows the sign of the cell\'s current at once.',
    )
    hysteresis_gap: OfLithium = described(
        0.0,
        "The potential of delithiation minus that of lithiation, in V. `open_circuit_potential` is their mean.",
    )
    hysteresis_decay: Annotated[Number, Field(gt=0, le=1e5)] | None = described(
        None,
        "γ of the one-state model. The distance to a branch falls by a factor of e as the mean x changes by 2 / γ.",
    )
    initial_hysteresis: Annotated[Number, Field(ge=-1, le=1)] = described(
        0.0, "Where the one-state model starts: -1 on the branch of lithiation, and 1 on that of delithiation."
    )
    entropic_coefficient: OfLithium = described("paper_entropic_coefficient(x)", "dU/dT, in V/K.")
    swelling: OfLithium = described(
        "paper_swelling(x)",
        "The relative change of volume, β. BPX cells, columns, packings and scans default to the curve of the "
        "material that their open-circuit potential resembles.",
    )
    swelling_alignment: Annotated[Number, Field(ge=0, le=1), BeforeValidator(no_percentage)] = described(
        0.0, "At 0 the material swells equally in all directions, and at 1 only through the cell's thickness."
    )
    reference_stoichiometry: Annotated[Number, Field(ge=0, le=1), BeforeValidator(no_percentage)] | None = described(
        None, "The x at which the material has the size that is drawn, and no stress. The default is the initial x."
    )
    yield_stress: Annotated[Number, within(1e6, 1e12, "Pa", GPa=lambda value: value * 1e9)] | None = described(
        None, "The von Mises stress beyond which the material flows, in Pa. Without it the material is elastic."
    )
    plastic_viscosity: Annotated[Number, Field(gt=0, le=1e20)] = described(
        1e10, "The stress beyond yield over the rate of plastic strain, in Pa s. The default adds a few MPa at 1C."
    )


class FurtherMaterial(ActiveMaterialKeys):
    """One of a blend, beside the first. `blends.inherited` gives the keys that it leaves out."""

    share: Fraction | None = described(
        None, "In columns and packings, its share of the electrode's active volume. The first material has the rest."
    )
    labels: Annotated[Any, PlainValidator(_material_labels)] = described(
        (), 'Its voxel values in a scan, as in `200` or `[200, 201]`, or its sets in a mesh file, as in `"silicon"`.'
    )
    particle_radius: Length | None = described(None, "In m. The default is that of the first material.")


class Electrode(ActiveMaterialKeys, ElectrodeLayer):
    """An electrode's section holds the keys of the layer, and those of its first active material."""

    materials: Annotated[dict[str, FurtherMaterial], BeforeValidator(_material_names)] = Field(
        default_factory=dict, description="Further active materials, by name. They turn a chain into columns."
    )


class NegativeElectrode(Electrode):
    """The side reactions act on all of its materials alike."""

    sei: Sei = Sei()
    plating: Plating = Plating()


class Electrolyte(Material):
    initial_concentration: Annotated[Number, within(10, 20_000, "mol/m3", mol_per_L=lambda value: value * 1e3)] = (
        described(1000.0, "The salt's concentration at the start, in mol/m³.")
    )
    conductivity: OfSaltAndHeat = described("lipf6_conductivity(c, T)", "Ionic conductivity, in S/m.")
    diffusivity: OfSaltAndHeat = described("lipf6_diffusivity(c, T)", "The salt's diffusivity, in m²/s.")
    conductivity_activation_energy: Energy | None = described(
        None, "An activation energy E, in J/mol. If given, the conductivity is multiplied by exp(E/R (1/T_ref - 1/T))."
    )
    diffusivity_activation_energy: Energy | None = described(
        None, "An activation energy E, in J/mol. If given, the diffusivity is multiplied by exp(E/R (1/T_ref - 1/T))."
    )
    transference_number: OfSaltAndHeat = described(0.2, "The lithium ion's transference number.")
    thermodynamic_factor: OfSaltAndHeat = described(1.0, "1 + d ln f / d ln c, which must be above 0.")
    viscosity: Positive = described(1e-3, "Dynamic viscosity, in Pa s.")


class Cell(Section):
    electrode_area: Positive = described(
        1.0,
        "The area of all layers together, in m². It scales currents and totals, so with the default a current in A "
        "reads as A/m².",
    )
    layers: Annotated[Count, Field(ge=1, le=100_000)] = described(
        1,
        "The stack's thickness change is this many times one layer's. It does not multiply `electrode_area`. With a"
        " BPX file the default is its number of electrode pairs.",
    )
    initial_state_of_charge: Annotated[Number, Field(ge=0, le=1), BeforeValidator(no_percentage)] = described(
        1.0, "The state of charge at the start, from 0 to 1."
    )
    state_of_charge_by: Literal["charge", "stoichiometry"] = described(
        "charge",
        'How a start below full is set. `"charge"` moves the missing share of the smaller window from one electrode'
        ' to the other. `"stoichiometry"` starts each electrode that far along its own window.',
    )
    nominal_capacity: Positive | None = described(
        None,
        "The charge that 1C passes in an hour, in A.h. The default is the capacity of the smaller of the two "
        "electrodes' windows.",
    )
    initial_temperature: Temperature = described(298.0, "The temperature at the start, in K.")
    reference_temperature: Temperature = described(
        REFERENCE_TEMPERATURE, "T_ref of the open-circuit potentials and the activation energies, in K."
    )
    lower_voltage: Number = described(2.5, "The run ends if the voltage falls below this, in V.")
    upper_voltage: Number = described(
        4.1, "The run ends if the voltage rises above this, in V. With a lithium foil the default is 4.2."
    )


class Physics(Section):
    thermal: Switch = described(True, "Whether to solve for heat. If false, the cell stays at its initial temperature.")
    mechanics: Switch = described(
        True, "Whether to solve for the solids' deformation, the liquid's flow and the mesh's motion."
    )
    swelling_scale: Number = described(1.0, "A factor on both electrodes' swelling. It is the paper's β / β*.")
    formulation: Literal["conservative", "published"] = described(
        "conservative", '`"published"` takes the paper\'s approximations, which do not conserve lithium.'
    )
    out_of_plane: Literal["fixed", "free"] = described(
        "fixed",
        'For 2-D cells. `"fixed"` is plane strain, which the published formulation needs. With `"free"`, the '
        "default for columns, a particle that swells evenly has no stress, like a sphere.",
    )
    elasticity: Literal["saint-venant", "neo-hookean"] = described(
        "saint-venant",
        "The solids' elastic law. The two agree at small strains. Saint Venant and Kirchhoff's, the paper's, gives way "
        'under strong compression, and `"neo-hookean"` does not. That is the default for a blend or silicon.',
    )
    recognise_silicon: Switch = described(
        True,
        "Whether a material that holds over 1e5 mol/m³, or swells by `silicon_swelling`, takes silicon's defaults: "
        "its `swelling`, a `reference_stoichiometry` of 0 and a `yield_stress` of 1e9.",
    )
    contact: Switch = described(
        True, "Whether solids that meet press on each other and on the cell's sides. If false, a run stops there."
    )
    contact_film: Annotated[Number, Field(ge=0.02, le=0.3), BeforeValidator(no_percentage)] = described(
        0.05, "The share of a gap's first width at which its two walls begin to press on each other."
    )
    stress_coupling: Switch = described(
        False, "Whether stress acts on the particles' diffusion and open-circuit potential. It needs `mechanics`."
    )


class Boundary(Section):
    sides: Literal["fixed", "free"] = described(
        "fixed", "Fixed sides are rollers, the paper's Case 1. Free sides are its Case 2."
    )
    top: Literal["free", "spring", "clamped"] = described(
        "free",
        "A free top carries a constant load. A spring is a fixture that pushes and cannot pull. A clamped top does "
        "not move.",
    )
    electrolyte: Literal["sealed", "drained"] = described(
        "sealed",
        "Drained liquid can leave or enter the separator, where it stays at ambient pressure. Columns, packings and"
        ' scans default to `"drained"`.',
    )
    stack_pressure: NotNegative = described(
        0.0, "The load on a free top, or the preload of a spring or a clamp, in Pa."
    )
    fixture_stiffness: Positive | None = described(
        None, "A spring's stiffness, in Pa per metre of one layer's thickness change."
    )
    side_pressure: NotNegative = described(0.0, "The pressure on free sides, in Pa.")
    side_displacement: Annotated[Number, within(-5e-3, 5e-3, "m", **LENGTH_UNITS)] = described(
        0.0, "How far each fixed side is moved outward, in m."
    )
    heat_transfer: NotNegative = described(0.0, "The heat transfer coefficient of the top and the bottom, in W/(m² K).")
    ambient_temperature: Temperature | None = described(
        None, "The temperature of the surroundings, in K. The default is the initial temperature."
    )


class Protocol(Section):
    steps: Annotated[
        tuple[Annotated[_Steps, WrapValidator(_step_or_cycle), PlainSerializer(_as_written)], ...],
        BeforeValidator(_as_steps),
        Field(min_length=1),
    ] = described(
        ("Discharge at 1C until 3.0 V",),
        "A list of steps in PyBaMM's wording, or of cycles of them. With a BPX file or a PyBaMM set, the default "
        "discharge ends at `cell.lower_voltage`.",
    )
    repeat: Annotated[Count, Field(ge=1, le=MAX_CYCLES)] = described(1, "How many times the whole list is run.")
    check_up: Annotated[_Steps, PlainSerializer(list)] | None = described(
        None, "Steps that take the place of the first cycle, and of every `check_up_every`-th one after it."
    )
    check_up_every: Annotated[Count, Field(ge=2, le=MAX_CYCLES)] = described(
        50, "The number of cycles from one check-up to the next."
    )
    end_capacity: Fraction | None = described(
        None,
        "The run ends once a cycle discharges less than this share of what the first did. With check-ups, they alone "
        "are compared.",
    )
    skip_cycles: Switch = described(
        False, "Whether to solve only some of the repeated cycles, and extrapolate the ageing across the others."
    )
    skip_tolerance: Annotated[Number, Field(ge=1e-4, le=0.2), BeforeValidator(no_percentage)] = described(
        0.01, "The error that skipping may cause, as a share of the lithium that is lost meanwhile."
    )
    profiles: dict[str, Annotated[Any, PlainValidator(read_profile), PlainSerializer(Profile.to_plain)]] = described(
        {}, "The times and currents of each profile that a `Run` step names."
    )

    @property
    def cycles(self) -> list[tuple[str, ...]]:
        """Those of one pass through the steps."""
        return cycles_of(self.steps)

    @property
    def cycle_count(self) -> int:
        return len(self.cycles) * self.repeat

    def is_check_up(self, cycle: int) -> bool:
        """Cycles count from 1."""
        return self.check_up is not None and (cycle - 1) % self.check_up_every == 0

    def cycles_alike_after(self, cycle: int) -> int:
        """How many follow this one, before the next check-up or the end."""
        left = self.cycle_count - cycle
        return left if self.check_up is None else min(left, -cycle % self.check_up_every)

    @property
    def distinct_steps(self) -> list[Step]:
        cycles = (*self.cycles, self.check_up or ())
        return [parse_step(text) for text in dict.fromkeys(text for cycle in cycles for text in cycle)]

    @property
    def regulated(self) -> bool:
        """Whether any step leaves the current unknown."""
        return any(step.regulated for step in self.distinct_steps)


class Solver(Section):
    coupling: Literal["split", "monolithic"] = described(
        "split",
        '`"split"` solves electrochemistry, mechanics and mesh in turn. `"monolithic"` is the paper\'s method, which'
        " solves them at once. It is slower, and always uses a direct solver.",
    )
    linear: Literal["auto", "direct", "iterative"] = described(
        "auto",
        'The linear solver. `"auto"` takes the direct one, which is faster, unless its factors would be too large.',
    )
    time_step: Positive | None = described(
        None,
        "A fixed time step, in s. It is shortened only to end a protocol step, or where its solve fails. By default"
        " the steps are adaptive.",
    )
    tolerance: Annotated[Number, Field(ge=1e-7, le=0.1)] = described(
        3e-4, "The tolerance of adaptive steps. It is about the voltage error of one step, in V."
    )
    mesh_motion: Literal["laplace", "elasticity", "stiffened"] = described(
        "stiffened", "The law by which the liquid's mesh follows the walls."
    )
    mesh_stiffening: Annotated[Number, Field(ge=0, le=10)] = described(4.0, 'The exponent δ of the `"stiffened"` law.')
    petsc: dict[str, Annotated[Any, PlainValidator(_option)]] = described(
        {},
        "PETSc options. A name that starts with `electrochemistry_`, `mechanics_`, `mesh_` or `monolithic_` goes to"
        " that block, and any other name to all blocks.",
    )


class Output(Section):
    fields: Annotated[Count, Field(ge=0, le=10_000)] = described(
        20, "The greatest number of snapshots of the fields. 0 writes none."
    )
    field_format: Literal["auto", "vtu", "hdf5"] = described(
        "auto",
        "Whether a snapshot is a `.vtu` file from each rank, or one HDF5 file. `auto` takes HDF5 on over 4 ranks.",
    )
    particle_rows: Annotated[Count, Field(ge=0, le=10**9)] = described(
        100_000,
        "The greatest number of rows in `particles.csv`, which a long run meets by skipping times. 0 writes none.",
    )
    final_state: Switch = described(
        True,
        "Whether a finished run writes `state.h5`, from which `impedance` finds the spectrum of the cell as it ended.",
    )
    checkpoint_interval: NotNegative = described(
        300.0, "Seconds of wall time between checkpoints. 0 writes one at every step."
    )


class Sections(Section):
    """The base of every case's class. It lacks the sources' keys, so make a case with `composition.paper_sections`."""

    geometry: Geometry = Geometry()
    negative: NegativeElectrode = NegativeElectrode(
        thickness=6e-6,
        maximum_concentration=28700.0,
        full_stoichiometry=0.915,
        empty_stoichiometry=0.02,
        diffusivity=5e-13,
        open_circuit_potential="graphite_potential(x)",
        conductivity=150.0,
        density=2500.0,
        specific_heat=700.0,
        thermal_conductivity=1.04,
        youngs_modulus=5.93e9,
        poisson_ratio=0.3,
        thermal_expansion=6e-6,
    )
    positive: Electrode = Electrode(
        thickness=5e-6,
        maximum_concentration=37500.0,
        full_stoichiometry=0.022,
        empty_stoichiometry=0.98,
        diffusivity=1e-13,
        open_circuit_potential="nmc_potential(x)",
        conductivity=50.0,
        density=2500.0,
        specific_heat=700.0,
        thermal_conductivity=5.0,
        youngs_modulus=8.88e9,
        poisson_ratio=0.3,
        thermal_expansion=6e-6,
    )
    electrolyte: Electrolyte = Electrolyte(density=1100.0, specific_heat=700.0, thermal_conductivity=0.33)
    binder: Binder = Binder(
        conductivity=100.0,
        density=1780.0,
        specific_heat=700.0,
        thermal_conductivity=0.19,
        youngs_modulus=2.3e9,
        poisson_ratio=0.35,
        thermal_expansion=190e-6,
    )
    separator: Separator = Separator(
        density=1200.0,
        specific_heat=700.0,
        thermal_conductivity=1.0,
        youngs_modulus=0.5e9,
        poisson_ratio=0.35,
        thermal_expansion=133.2e-6,
    )
    negative_collector: Collector = Collector(  # copper
        thickness=16e-6,
        conductivity=6e7,
        density=8900.0,
        specific_heat=385.0,
        thermal_conductivity=400.0,
        youngs_modulus=117e9,
        poisson_ratio=0.35,
        thermal_expansion=17e-6,
    )
    positive_collector: Collector = Collector(  # aluminium
        thickness=9e-6,
        conductivity=3.8e7,
        density=2700.0,
        specific_heat=903.0,
        thermal_conductivity=160.0,
        youngs_modulus=70e9,
        poisson_ratio=0.34,
        thermal_expansion=23.6e-6,
    )
    cell: Cell = Cell()
    physics: Physics = Physics()
    boundary: Boundary = Boundary()
    protocol: Protocol = Protocol()
    solver: Solver = Solver()
    output: Output = Output()

    extensions: ClassVar[tuple[Extension, ...]] = ()  # users' own physics, each of which adds a section
