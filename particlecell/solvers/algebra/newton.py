"""Newton's method, damped, with a Jacobian that is kept while it serves.

Progress is judged by the size of the next correction and not by the residual (Deuflhard's natural
monotonicity test). That does not depend on how equations of very different units are weighted.
"""

import math

from petsc4py import PETSc

from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.algebra.system import System

_SLOW = 0.15  # a Jacobian that shrinks the correction by less than this is renewed
SETTLED = 0.05  # of the first correction
_LEAST_DAMPING = 1e-3
_NUDGE = 1e-4


def newton(system: System, keep_jacobian: bool, slack: float = 1.0, iterations: int = 25, kinks: int = 0) -> None:
    """Solve from the functions' present values, until a correction is within the blocks' tolerances.

    It may be `slack` times that large, once it is also small beside the first one. Across a kink in the equations
    the last Jacobian cannot judge progress, so up to `kinks` whole steps are taken that do not seem to gain.
    """

    def correction(residual: PETSc.Vec) -> tuple[PETSc.Vec, float]:
        step = system.linear.solve(residual)
        return step, system.error(step)

    system.prepare()
    residual = system.residual()
    fresh = system.outdated or not keep_jacobian
    if fresh:
        system.linearise()
    step, size = correction(residual)
    enough = max(1.0, min(slack, SETTLED * size))

    for _ in range(iterations):
        start, damping, crossed = system.values(), 1.0, False
        while True:
            system.move(start, step, -damping)
            if size < enough:
                return
            try:
                next_residual = system.residual()
                next_step, next_size = correction(next_residual)
            except Diverged:
                next_size = math.inf
            if next_size < (1 - damping / 4) * size or not fresh:
                break
            if kinks and damping == 1 and next_size < math.inf:
                kinks, crossed = kinks - 1, True
                break
            damping /= 3
            if damping < _LEAST_DAMPING:
                system.move(start, step, 0.0)
                raise Diverged(system.linear.name, "Newton's method stalled")

        rate = next_size / size
        if rate < 1 or crossed:
            residual, step, size = next_residual, next_step, next_size
        else:
            system.move(start, step, 0.0)
        fresh = crossed or (rate > _SLOW and size > enough)
        if fresh:
            system.linearise()
            step, size = correction(residual)
    raise Diverged(system.linear.name, "Newton's method did not converge")


def follow_boundary(system: System) -> None:
    """Apply the boundary values to a guess that has others, and carry their change inward by one linear solve."""
    system.prepare(reach=0.0)
    residual = system.residual()
    if system.outdated:
        system.linearise()
    system.prepare(reach=_NUDGE)
    residual += (system.residual() - residual) / _NUDGE
    system.prepare()
    system.move(system.values(), system.linear.solve(residual), -1.0)
