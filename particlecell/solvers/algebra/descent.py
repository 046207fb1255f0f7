"""Newton's method for forces that have kinks and poles, as those of yield and of contact do.

There the last Jacobian cannot judge a step. So each one goes as far as the forces still do work along it, which for an
elastic body is where its energy is least. That search needs residuals alone.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from petsc4py import PETSc

from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.algebra.newton import SETTLED
from particlecell.solvers.algebra.system import System

_ITERATIONS, _SEARCHES = 40, 12
_LEVEL = 0.5  # of the work's first slope, within which it counts as level

Guard = Callable[[], Callable[[], bool]]


def descend(
    system: System, keep_jacobian: bool, slow: float, slack: float = 1.0, guard: Guard = lambda: lambda: True
) -> None:
    """As `newton`. The Jacobian is renewed unless a whole step shrinks the correction to `slow` times the last.

    `guard` is called where each step starts. What it returns says whether the system's present values are near enough.
    """
    system.prepare()
    residual = system.residual()
    fresh = system.outdated or not keep_jacobian
    if fresh:
        system.linearise()
    size = system.error(step := system.linear.solve(residual))
    enough = max(1.0, min(slack, SETTLED * size))
    for _ in range(_ITERATIONS):
        start, is_near = system.values(), guard()
        if size < enough:
            system.move(start, step, -1.0)
            if is_near():
                return
        share, residual = _searched(system, start, step, residual, is_near)
        if share == 0 and fresh:
            raise Diverged(system.linear.name, "Newton's method stalled")
        last, size = size, system.error(step := system.linear.solve(residual)) if share == 1 else math.inf
        if fresh := not size <= max(slow * last, enough):
            system.linearise()
            size = system.error(step := system.linear.solve(residual))
    raise Diverged(system.linear.name, "Newton's method did not converge")


def _searched(
    system: System, start: list[PETSc.Vec], step: PETSc.Vec, first: PETSc.Vec, is_near: Callable[[], bool]
) -> tuple[float, PETSc.Vec]:
    """Go some share of a step. Returns that share, and the residual there."""
    moves = np.concatenate([block.moves(part) for block, part in system.split(step)])
    works = moves * first.array_r
    slope, whole = system.comm.allreduce(np.array([works.sum(), np.abs(works).sum()]))
    level = _LEVEL * max(slope, whole / 10)  # the terms may all but cancel
    short, far, share, kept = 0.0, 1.0, 1.0, first
    for _ in range(_SEARCHES):
        system.move(start, step, -share)
        left = -math.inf
        if is_near():
            with suppress(Diverged):
                residual = system.residual()
                left = system.comm.allreduce(float(moves @ residual.array_r)) - (1 - share) * min(slope, 0.0)
        if left < -level:
            far = share
        elif share == 1 or left <= level or far - share < share / 8:
            return share, residual
        else:
            short, kept = share, residual
        share = (short + far) / 2
    system.move(start, step, -short)
    return short, kept
