"""Everything that is measured on an accepted state."""

from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler
from mpi4py import MPI

from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.output.measure.elements import VolumeElements
from particlecell.output.measure.sampling import Sampler
from particlecell.output.measure.stress import Stress, von_mises
from particlecell.physics import particles
from particlecell.physics.fields import Chemistry
from particlecell.physics.kinematics import Deformation
from particlecell.solvers.cell.coupled import CoupledCell
from particlecell.solvers.cell.state import State
from particlecell.solvers.stepping.protocol_run import Moment


@dataclass(frozen=True)
class Measurement:
    row: dict[str, float]
    elements: list[dict[str, Any]]
    stress: Array


class Measures:
    """Call these while the cell's fields still hold the moment's state, and with no tape running."""

    def __init__(self, cell: CoupledCell) -> None:
        self._cell = cell
        domain, p, fields = cell.domain, cell.parameters, cell.fields
        self.sampler = Sampler(domain, fields.shape.function_space())
        # A porous separator's fibres are not resolved, and take their room from the liquid's cells.
        self._fibres = p.in_cells("fibres")[: self.sampler.count] * simplices.measure(self.sampler.corners)
        self._elements = VolumeElements(self.sampler, cell.case.physics.formulation == "conservative", self._fibres)
        self._stress = Stress(self.sampler, p, fields)
        self._scale = cell.case.cell.electrode_area / domain.footprint
        self.first_top: float | None = None  # the top's displacement at t = 0

        self._displacement = fd.Function(fields.shape.function_space())
        ratio = Deformation(self._displacement).J
        cells = fd.FunctionSpace(domain.whole, "DG", 0)
        self._cells = cells.cell_node_map().values[:, 0]
        self._volumes = get_assembler(ratio * fd.TestFunction(cells) * domain.dx)
        self._warmth = get_assembler(ratio * fields.now.warming * domain.dx)
        self._top = get_assembler(self._displacement[domain.dimension - 1] * domain.ds_top)
        sites = p.electrode("maximum_concentration") * particles.capacity(p, Deformation(fields.shape))
        self._lithium = get_assembler(sites * fields.now.x * domain.dx_active)
        self._salt = get_assembler(
            (Deformation(fields.shape).J - p.by_region("fibres")) * fields.now.c * domain.dx_liquid
        )

        negative, liquid = (
            self.sampler.vertices[domain.cell_regions == r] for r in (Region.NEGATIVE, Region.ELECTROLYTE)
        )
        self._negative_surface = np.intersect1d(negative, liquid)

    def measure(self, moment: Moment) -> Measurement:
        cell, sampler, state = self._cell, self.sampler, moment.state
        comm, layout = cell.domain.comm, cell.domain.layout
        state.displacement.dat.copy(self._displacement.dat)
        displacement = sampler.quadratic(state.displacement)
        now = Chemistry(*map(sampler.linear, state.chemistry.subfunctions))
        volumes = self._volumes.assemble().dat.data_ro[self._cells]
        stress = self._stress.at_vertices() if cell.case.physics.mechanics else np.zeros((*now.x.shape, 6))

        top = self._top.assemble() / cell.domain.footprint
        if self.first_top is None:
            self.first_top = top
        split = len(layout.negative)
        thicknesses = np.diff(self._elements.planes(displacement)[[0, split - 1, split, -1]])
        warming = self._warmth.assemble() / comm.allreduce(volumes.sum())
        phi_s, phi_e = map(sampler.on_vertices, state.chemistry.subfunctions[:2])
        margin = (phi_s - phi_e)[self._negative_surface]

        row = {
            "Time [s]": moment.time,
            "Current [A]": state.current,
            "Voltage [V]": state.voltage,
            "Discharge capacity [A.h]": moment.charge,
            "State of charge": cell.case.cell.initial_state_of_charge - moment.charge / cell.balancing.nominal_capacity,
            "Volume-averaged cell temperature [K]": cell.case.cell.initial_temperature + warming,
            "Cell thickness change [m]": top - self.first_top,
            "Negative electrode thickness [m]": thicknesses[0],
            "Separator thickness [m]": thicknesses[1],
            "Positive electrode thickness [m]": thicknesses[2],
            "Total lithium in particles [mol]": self._scale * self._lithium.assemble(),
            "Total lithium in electrolyte [mol]": self._scale * self._salt.assemble(),
            "Electrolyte volume [m3]": self._scale
            * comm.allreduce((volumes - self._fibres)[sampler.regions == Region.ELECTROLYTE].sum()),
            "Maximum von Mises stress [Pa]": comm.allreduce(float(von_mises(stress).max(initial=0.0)), MPI.MAX),
            "Minimum plating margin [V]": comm.allreduce(float(margin.min(initial=np.inf)), MPI.MIN),
            "Electrolyte pressure [Pa]": self._static_pressure(state),
            "Throughput capacity [A.h]": moment.totals.throughput,
            "Discharge energy [W.h]": moment.totals.energy,
            "Throughput energy [W.h]": moment.totals.energy_throughput,
        }
        place = {"Cycle": moment.place.cycle, "Step": moment.place.step}
        elements = self._elements.rows(displacement, volumes, now.x, now.c, self._scale)
        return Measurement(
            {name: float(value) for name, value in row.items()} | place,
            [{"Time [s]": moment.time} | element for element in elements],
            stress,
        )

    def fields(self, state: State, stress: Array) -> dict[str, Array]:
        """Every field at `[cell, node]`, NaN where it does not live."""
        sampler, case = self.sampler, self._cell.case
        now = Chemistry(*(sampler.to_nodes(sampler.linear(part)) for part in state.chemistry.subfunctions))
        liquid = (sampler.regions == Region.ELECTROLYTE)[:, None, None]
        stress = np.where(liquid, np.nan, sampler.to_nodes(stress))
        viscous = sampler.linear(state.viscous_pressure)
        if case.boundary.sealed:  # there the solver's zero is at an arbitrary node
            volumes = simplices.measure(sampler.corners) * liquid.ravel()
            sums = sampler.domain.comm.allreduce(np.array([np.nansum(volumes * viscous.mean(axis=1)), volumes.sum()]))
            viscous -= sums[0] / sums[1]
        viscous = sampler.to_nodes(viscous)
        return {
            "Stoichiometry": now.x,
            "Electrolyte concentration [mol.m-3]": now.c,
            "Solid potential [V]": now.phi_s,
            "Electrolyte potential [V]": now.phi_e,
            "Temperature [K]": case.cell.initial_temperature + now.warming,
            "Displacement [m]": sampler.quadratic(state.displacement),
            "Velocity [m.s-1]": np.where(liquid, sampler.quadratic(state.velocity), np.nan),
            "Pressure [Pa]": viscous + self._static_pressure(state),
            "Viscous pressure [Pa]": viscous,
            "Cauchy stress [Pa]": stress,
            "von Mises stress [Pa]": von_mises(stress),
        }

    def _static_pressure(self, state: State) -> float:
        return self._cell.domain.comm.allreduce(float(state.static_pressure.dat.data_ro.max(initial=-np.inf)), MPI.MAX)
