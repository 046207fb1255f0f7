"""Newton's method, damped, with a Jacobian that is kept while it serves.

Progress is judged by the size of the next correction and not by the residual (Deuflhard's natural
monotonicity test). That does not depend on how equations of very different units are weighted.
"""

import math

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from particlecell.solvers.linear import Diverged
from particlecell.solvers.system import System

_SLOW = 0.15  # a Jacobian that shrinks the correction by less than this is renewed
_LEAST_DAMPING = 1e-3


def newton(system: System, tolerance: float, keep_jacobian: bool, iterations: int = 25) -> None:
    """Solve from the function's present value, until the scaled unknowns are within `tolerance`."""
    comm = system.function.comm

    def correction(residual: PETSc.Vec) -> tuple[PETSc.Vec, float]:
        step = system.linear.solve(residual)
        size = float(np.abs(step.array_r[: system.watched]).max(initial=0.0))
        return step, comm.allreduce(size if math.isfinite(size) else math.inf, MPI.MAX)

    system.prepare()
    residual = system.residual()
    fresh = system.jacobian is None or not keep_jacobian
    if fresh:
        system.linearise()
    step, size = correction(residual)

    for _ in range(iterations):
        with system.function.dat.vec_ro as values:
            start = values.copy()
        damping = 1.0
        while True:
            system.move(start, step, -damping)
            if size < tolerance:
                return
            try:
                next_residual = system.residual()
                next_step, next_size = correction(next_residual)
            except Diverged:
                next_size = math.inf
            if next_size < (1 - damping / 4) * size or not fresh:
                break
            damping /= 3
            if damping < _LEAST_DAMPING:
                system.move(start, step, 0.0)
                raise Diverged(system.linear.name, "Newton's method stalled")

        rate = next_size / size
        if rate < 1:
            residual, step, size = next_residual, next_step, next_size
        else:
            system.move(start, step, 0.0)
        fresh = rate > _SLOW and size > tolerance
        if fresh:
            system.linearise()
            step, size = correction(residual)
    raise Diverged(system.linear.name, "Newton's method did not converge")
