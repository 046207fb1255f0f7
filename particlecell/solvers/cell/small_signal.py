"""The electrochemistry, linearised about a state and on that state's shape: (K + s M) u = b for a current e^(s t).

Backward Euler's Jacobian for a step h is K + M / h, where each equation with storage is also multiplied by h. So the
time step's own kernels and preconditioners serve, and every term of the model, a user's too, is in the spectrum.
"""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from particlecell.geometry.simplices import Array
from particlecell.physics import hysteresis
from particlecell.physics.declarations import ELECTROCHEMISTRY, TERMINAL
from particlecell.physics.local import LocalState
from particlecell.solvers.algebra.assembly import assembler_of
from particlecell.solvers.algebra.shifted import Complex, shifted_solutions
from particlecell.solvers.cell import starting
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.electrochemistry import electrochemistry_solver
from particlecell.solvers.tape.taping import guess, set_number

_SHORT, _LONG = 1e-9, 1e9  # s, so that round-off in one of M and K does not reach the other
_DECADES = 2.0  # of frequency, that share one real matrix


class Pencil(NamedTuple):
    """In the block's scaled unknowns and equations."""

    stiffness: PETSc.Mat
    mass: PETSc.Mat


class Response(NamedTuple):
    impedance: Complex  # Ohm, at each frequency
    laplace: Complex  # s
    fields: Complex  # at `[frequency, unknown]`, if the adjoints were asked for
    adjoints: Complex


class SmallSignal:
    """Each method works on the cell's latest state. Hysteresis stays on its branch, since it has no linear response."""

    def __init__(self, cell: DiscreteCell) -> None:
        self._cell, fields = cell, cell.fields
        self._system = electrochemistry_solver(fields, cell.iterations, held=[hysteresis.STATE]).system
        self._adjoint_solver, self._transposed = self._system.linear.twin(), PETSc.Mat()
        (block,), top = self._system.blocks, LocalState(fields, TERMINAL)
        block.prepare()
        self._right, self._stores = block.basis.createVecRight(), block.basis.createVecRight()
        assembler = assembler_of(top.test("phi_s") * top.dx)
        with assembler.assemble(tensor=assembler.allocate()).dat.vec_ro as on_top:
            block.basis.multTranspose(on_top, self._right)
        self._terminal = self._right * block.unknown_sizes
        self._right.pointwiseMult(self._right, block.equation_weights)

        marks = fields.blank(ELECTROCHEMISTRY)
        for symbol, part in fields.by_symbol(ELECTROCHEMISTRY, marks).items():
            part.dat.data[:] = fields.model.has_storage(symbol)
        with marks.dat.vec_ro as values:
            block.basis.multTranspose(values, self._stores)

    def pencil(self) -> Pencil:
        cell = self._cell
        starting.stop_clock(cell)
        guess(cell.fields.functions[ELECTROCHEMISTRY], (1.0, cell.state.functions[ELECTROCHEMISTRY]))
        guess(density := cell.fields["current_density"])
        density.dat.data[:] = float(cell.state.current) / cell.case.cell.electrode_area
        set_number(cell.fields.clock.running, 0.0)
        mass, stiffness = (self._of_step(step).copy() for step in (_SHORT, _LONG))
        for matrix, step in ((mass, _SHORT), (stiffness, _LONG)):
            matrix.diagonalScale(self._row_factors(1 / step))
        mass.axpy(-1.0, stiffness, PETSc.Mat.Structure.SAME)
        mass.scale(1 / (1 / _SHORT - 1 / _LONG))
        stiffness.axpy(-1 / _LONG, mass, PETSc.Mat.Structure.SAME)
        return Pencil(stiffness, mass)

    def response(self, frequencies: Array, with_adjoints: bool = False) -> Response:
        mass, laplace = self.pencil().mass, 2j * np.pi * frequencies
        kept = len(frequencies) * with_adjoints, self._right.local_size
        voltages, fields, adjoints = np.zeros_like(laplace), np.zeros(kept, complex), np.zeros(kept, complex)
        for band in _bands(frequencies):
            rate = float(np.sqrt(np.abs(laplace[band[0]] * laplace[band[-1]])))
            jacobian, factors, scaled = self._of_step(1 / rate), self._row_factors(1 / rate), mass.copy()
            scaled.diagonalScale(factors)
            solved = shifted_solutions(self._system.linear, scaled, self._right, laplace[band] - rate)
            voltages[band] = solved @ self._terminal.array_r
            if with_adjoints:
                self._transposed = jacobian.transpose(self._transposed)
                self._adjoint_solver.set_matrix(self._transposed)
                back = shifted_solutions(self._adjoint_solver, scaled.transpose(), self._terminal, laplace[band] - rate)
                fields[band], adjoints[band] = solved, back * factors.array_r
        return Response(self._in_ohms(voltages), laplace, fields, adjoints)

    def change(self, response: Response) -> Complex:
        """To first order, and but for a constant, how the impedance differs now that the cell has other numbers."""
        vector, product, total = self._right.duplicate(), self._right.duplicate(), np.zeros_like(response.laplace)
        for matrix, factors in zip(self.pencil(), (np.ones(len(total)), response.laplace), strict=True):
            for row, (field, adjoint) in enumerate(zip(response.fields, response.adjoints, strict=True)):
                for part, unit in ((field.real, 1), (field.imag, 1j)):
                    vector.array[:] = part
                    matrix.mult(vector, product)
                    total[row] += factors[row] * unit * (adjoint @ product.array_r)
        return self._in_ohms(2 * (response.fields @ self._terminal.array_r) - total)

    def _in_ohms(self, voltages: Complex) -> Complex:
        cell = self._cell
        return cell.domain.comm.allreduce(voltages) / (cell.footprint * cell.case.cell.electrode_area)

    def _of_step(self, step: float) -> PETSc.Mat:
        set_number(self._cell.fields.clock.step, step)
        set_number(self._cell.fields.clock.rate, 1 / step)
        self._system.prepare()
        self._system.linearise()
        return self._system.jacobian

    def _row_factors(self, factor: float) -> PETSc.Vec:
        """That for each equation with storage, and 1 for the others."""
        factors = self._stores.duplicate()
        factors.array[:] = np.where(self._stores.array_r > 0, factor, 1.0)
        return factors


def _bands(frequencies: Array) -> list[np.ndarray]:
    """The indices of neighbouring frequencies, in rising order."""
    order = np.argsort(frequencies)
    decades = np.log10(frequencies[order] / frequencies[order[0]])
    count = max(1, int(np.ceil(decades[-1] / _DECADES - 1e-9)))
    numbers = np.minimum((decades * count / max(decades[-1], 1.0)).astype(int), count - 1)
    return [order[numbers == number] for number in np.unique(numbers)]
