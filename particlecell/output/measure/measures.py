"""What is measured on an accepted state. The columns and the snapshots are made of these quantities."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from mpi4py import MPI

from particlecell.case.active_materials import ActiveMaterial, active_materials
from particlecell.case.loading import is_drained, is_enclosed
from particlecell.extension import CELL
from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import ACTIVE, Region, material_key
from particlecell.geometry.simplices import Array
from particlecell.output.measure.elements import Slabs, VolumeElements
from particlecell.output.measure.integrals import Integrals
from particlecell.output.measure.losses import Losses
from particlecell.output.measure.materials import MaterialMeans
from particlecell.output.measure.onsets import NegativeWall
from particlecell.output.measure.sampling import Sampler
from particlecell.output.measure.stress import Stress, tangential, von_mises
from particlecell.physics.kinematics import Deformation
from particlecell.physics.local import LocalState
from particlecell.solvers.algebra.assembly import assembler_of
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.state import State
from particlecell.solvers.stepping.moment import Moment


class Instruments:
    """What all the measurements of one run share."""

    def __init__(self, cell: DiscreteCell) -> None:
        self.cell, self.integrals, domain = cell, Integrals(cell), cell.domain
        self.sampler = sampler = Sampler(domain, cell.fields.vectors)
        self.undeformed_volumes = simplices.measure(sampler.corners)
        # The solid of a porous separator or binder is not resolved, and takes its room from the liquid's cells.
        self.fibres = cell.parameters.in_cells("fibres")[: sampler.count] * self.undeformed_volumes
        per_site = cell.case.physics.formulation == "conservative"
        self.elements = VolumeElements(sampler, per_site, self.fibres, cell.case.binder.porosity)
        negative = sampler.vertices[domain.cell_regions == Region.NEGATIVE]
        surface = np.intersect1d(negative, sampler.vertices[domain.cell_holds_liquid])
        self.negative_surface = {
            symbol: sampler.vertex_nodes(cell.fields.space(symbol).mesh())[surface] for symbol in ("phi_s", "phi_e")
        }
        # By electrode, the corners of its wet facets, as indices into `[cell, vertex]`.
        shape, wet = sampler.corners.shape[:2], self.elements.wet_facets
        corners = simplices.facets(np.arange(np.prod(shape)).reshape(shape))[wet]
        owners = sampler.regions[wet % sampler.count]
        self.wet_corners = {region: np.divmod(corners[owners == region], shape[1]) for region in ACTIVE}
        self.materials = MaterialMeans(cell, sampler)
        self.first_top: float | None = None  # the top's displacement at t = 0

    def shape(self, state: State) -> "Shape":
        return Shape(self, state) if self.cell.case.physics.mechanics else self._undeformed

    @cached_property
    def _undeformed(self) -> "Shape":
        return Shape(self, self.cell.state)

    @cached_property
    def stress(self) -> Stress:
        return Stress(self.sampler, self.cell.fields)

    @cached_property
    def negative_wall(self) -> NegativeWall:
        return NegativeWall(self)

    @cached_property
    def losses(self) -> Losses:
        return Losses(self.cell)

    def deformed_volumes(self) -> Array:
        assembler, tensor, cells = self._volumes
        return assembler.assemble(tensor).dat.data_ro[cells]

    @cached_property
    def _volumes(self) -> tuple[Any, fd.Cofunction, Array]:
        at, space = LocalState(self.cell.fields, CELL), fd.FunctionSpace(self.cell.domain.whole, "DG", 0)
        assembler = assembler_of(Deformation(at.displacement).J * fd.TestFunction(space) * at.dx)
        return assembler, assembler.allocate(), space.cell_node_map().values[:, 0]


class Shape:
    """What follows from the deformation of the cell's latest state. With mechanics off, one serves the whole run."""

    def __init__(self, instruments: Instruments, state: State) -> None:
        cell, sampler, comm = instruments.cell, instruments.sampler, instruments.cell.domain.comm
        scale = cell.case.cell.electrode_area / cell.domain.footprint  # from the mesh to the whole cell
        self.displacement = sampler.quadratic(cell.fields.among(state.functions, "displacement"))
        if cell.case.physics.mechanics:
            instruments.integrals.load([cell.fields["displacement"]])
            volumes, self.stress = instruments.deformed_volumes(), instruments.stress.at_vertices()
        else:
            volumes, self.stress = instruments.undeformed_volumes, np.zeros((*sampler.corners.shape[:2], 6))
        self.top = instruments.integrals.top()
        # The volumes that x counts its lithium in.
        self.sites = volumes if cell.case.physics.formulation == "published" else instruments.undeformed_volumes
        self.slabs: Slabs = instruments.elements.slabs(self.displacement, volumes, scale)
        liquid = (volumes - instruments.fibres)[sampler.holds_liquid]
        self.electrolyte_volume = scale * comm.allreduce(liquid.sum())
        self.peak_stress = comm.allreduce(float(von_mises(self.stress).max(initial=-np.inf)), MPI.MAX)

        split = len(cell.domain.layout.negative)
        # Of the negative electrode, the separator and the positive electrode.
        self.thicknesses = np.diff(self.slabs.planes[[0, split - 1, split, -1]])
        self.separator_porosity = self.slabs.geometry[0, cell.domain.layout.layers.index("separator")]
        # The mean tangential stress on the wet surface of each electrode, and of each material.
        self.surface_stresses: dict[Region | ActiveMaterial, float] = {}
        for region, wet in instruments.wet_corners.items():
            stresses, areas = tangential(sampler.corners[wet] + self.displacement[wet], self.stress[wet])
            materials, owners = active_materials(cell.case, region.section), wet[0][:, 0]
            own = np.array([areas * instruments.materials.cells[material][owners] for material in materials])
            totals, sizes = comm.allreduce(np.array([own @ stresses, own.sum(axis=1)]))
            factors = [cell.domain.factors[material_key(region.section, row)].area for row in range(len(own))]
            self.surface_stresses[region] = totals @ factors / (sizes @ factors)
            self.surface_stresses |= zip(materials, totals / sizes, strict=True)


class Measurement:
    """Of the moment that the cell is at. Arrays are over this rank's own cells. All ranks must ask for the same."""

    def __init__(self, instruments: Instruments, moment: Moment) -> None:
        self.instruments, self.moment, self.state = instruments, moment, moment.state
        self.cell, self.sampler, self.comm = instruments.cell, instruments.sampler, instruments.cell.domain.comm
        self.shape = instruments.shape(self.state)
        if instruments.first_top is None:
            instruments.first_top = self.shape.top

    def field(self, symbol: str) -> fd.Function:
        return self.cell.fields.among(self.state.functions, symbol)

    def values(self, symbol: str) -> Array:
        """A scalar field at all of its local nodes, halo included."""
        return self.cell.fields.data_among(self.state.functions, symbol).data_ro_with_halos.reshape(-1)

    def largest(self, values: Array) -> float:
        return self.comm.allreduce(float(values.max(initial=-np.inf)), MPI.MAX)

    @cached_property
    def viscous_level(self) -> float:
        """In an enclosed liquid the solver's zero of the viscous pressure is at an arbitrary node. This is its mean."""
        case = self.cell.case
        if not is_enclosed(case):
            return 0.0
        inside = self.sampler.regions == Region.ELECTROLYTE
        if is_drained(case):
            inside = self.cell.parameters.in_cells("separator")[: self.sampler.count] > 0
        volumes = self.instruments.undeformed_volumes[inside]
        pressures = self.sampler.linear(self.field("viscous_pressure"))[inside].mean(axis=1)
        total, volume = self.comm.allreduce(np.array([volumes @ pressures, volumes.sum()]))
        return float(total / volume)

    @cached_property
    def static_pressure(self) -> float:
        return self.largest(self.values("static_pressure")) + self.viscous_level

    def means(self, symbol: str) -> dict[ActiveMaterial, float]:
        return self.instruments.materials(self.values(symbol), self.shape.sites)

    @cached_property
    def stoichiometries(self) -> dict[ActiveMaterial, float]:
        return self.means("x")

    @cached_property
    def losses(self) -> dict[str, float]:
        """By their columns."""
        self.instruments.integrals.load(self.instruments.losses.inputs)
        return self.instruments.losses.columns(float(self.state.voltage), self.stoichiometries)

    def elements(self) -> Array:
        """`[column, element]`: the columns of elements.csv from the porosity on."""
        slabs = self.shape.slabs
        return np.vstack([slabs.geometry, self.instruments.elements.means(slabs, self.values("x"), self.values("c"))])
