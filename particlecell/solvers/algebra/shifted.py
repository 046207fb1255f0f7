"""The solutions of (P + shift M) x = b for many complex shifts, from real solves with P alone.

They all lie in one Krylov space, that of P^-1 M from P^-1 b. So one Arnoldi process serves GMRES for every shift.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from particlecell.geometry.simplices import Array
from particlecell.solvers.algebra.linear import Diverged, LinearSolver

Complex = NDArray[np.complex128]

_TOLERANCE = 1e-9  # of the preconditioned residual, and so about that of the solution
_ACCURATE = 1e-7  # of each solve with P
_MOST_STEPS, _MOST_REFINEMENTS, _TESTED_EVERY = 200, 6, 4


def shifted_solutions(solver: LinearSolver, mass: PETSc.Mat, right: PETSc.Vec, shifts: Complex) -> Complex:
    """At `[shift, this rank's unknown]`. The solver must have been given P."""
    comm, vector, product = right.comm.tompi4py(), right.duplicate(), right.duplicate()
    solve = _accurate(solver, right)
    basis, hessenberg = np.empty((_MOST_STEPS + 1, right.local_size)), np.zeros((_MOST_STEPS + 1, _MOST_STEPS))
    first = solve(right)
    size = np.sqrt(comm.allreduce(first @ first))
    basis[0] = first / size
    for count in range(1, _MOST_STEPS + 1):
        vector.array[:] = basis[count - 1]
        mass.mult(vector, product)
        new = solve(product)
        for _ in range(2):
            parts = comm.allreduce(basis[:count] @ new)
            hessenberg[:count, count - 1] += parts
            new -= parts @ basis[:count]
        hessenberg[count, count - 1] = length = np.sqrt(comm.allreduce(new @ new))
        if count % _TESTED_EVERY == 0 or length == 0:
            # The shifts come in order, and the two ends converge last.
            ends = _least_squares(hessenberg[: count + 1, :count], shifts[[0, -1]])
            if comm.bcast(ends[1]) < _TOLERANCE:
                return size * _least_squares(hessenberg[: count + 1, :count], shifts)[0] @ basis[:count]
        basis[count] = new / length
    raise Diverged(solver.name, "the solve for some frequencies did not converge")


def _least_squares(hessenberg: Array, shifts: Complex) -> tuple[Complex, float]:
    """The weights on the basis at `[shift, vector]`, and the largest residual."""
    identity = np.eye(*hessenberg.shape)
    matrices = identity + shifts[:, None, None] * hessenberg
    weights = np.array([np.linalg.lstsq(matrix, identity[:, 0] + 0j, rcond=1e-30)[0] for matrix in matrices])
    residuals = np.einsum("sij,sj->si", matrices, weights) - identity[:, 0]
    return weights, float(np.linalg.norm(residuals, axis=1).max())


def _accurate(solver: LinearSolver, sample: PETSc.Vec) -> Callable[[PETSc.Vec], Array]:
    """The solvers are as loose as Newton's method allows. So each solve is refined as often as the sample needs."""
    matrix, defect = solver.ksp.getOperators()[0], sample.duplicate()

    def refined(right: PETSc.Vec, solution: PETSc.Vec) -> float:
        matrix.mult(solution, defect)
        defect.aypx(-1.0, right)
        solution += (correction := solver.solve(defect))
        return float(correction.norm() / solution.norm())

    trial, passes = solver.solve(sample), 0
    while passes < _MOST_REFINEMENTS and refined(sample, trial) > _ACCURATE:
        passes += 1

    def solve(right: PETSc.Vec) -> Array:
        solution = solver.solve(right)
        for _ in range(passes if solution.norm() else 0):
            refined(right, solution)
        return solution.array_r.copy()

    return solve
