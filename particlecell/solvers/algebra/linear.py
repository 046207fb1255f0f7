"""A PETSc Krylov solver with its options, its splits and a count of its iterations."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from particlecell.errors import InputError

Options = Mapping[str, Any]

# PETSc's codes for: not supported, wrong, out of range, incompatible, unknown type, missing package.
_BAD_OPTION_CODES = (56, 62, 63, 75, 86, 92)


class Diverged(ArithmeticError):
    """A solve failed. A shorter time step may cure it, so the user does not see this as it is."""

    def __init__(self, block: str, reason: str) -> None:
        super().__init__(f"in the {block} block {reason}")
        self.block = block


class IterationCounts:
    """Linear iterations by block."""

    def __init__(self) -> None:
        self.counts: dict[str, tuple[int, int]] = {}  # of solves and of iterations
        self._watched: list[PETSc.KSP] = []

    def add(self, name: str, iterations: int) -> None:
        solves, so_far = self.counts.get(name, (0, 0))
        self.counts[name] = solves + 1, so_far + iterations

    def watch(self, name: str, ksp: PETSc.KSP) -> None:
        """Count the solves of a KSP that PETSc calls from within another."""
        # Without a live handle, Python's collector can free the callback while PETSc still points to it.
        self._watched.append(ksp)
        ksp.setPostSolve(lambda ksp, right, solution: self.add(name, ksp.getIterationNumber()))

    def means(self) -> dict[str, float]:
        return {name: iterations / solves for name, (solves, iterations) in self.counts.items()}


class LinearSolver:
    """`prepare` gives the preconditioner its index sets and its coarse level, once it has a matrix."""

    def __init__(
        self,
        name: str,
        options: Options,
        comm: MPI.Comm,
        counts: IterationCounts,
        prepare: Callable[[PETSc.KSP], None] | None = None,
    ) -> None:
        self.name = name
        self.ksp = PETSc.KSP().create(comm)
        self.ksp.setOptionsPrefix(f"{name}_")
        self._options = options
        self._counts, self._prepare = counts, prepare
        self._configured = self._used = False
        self.options_read: set[str] = set()

    def twin(self, kind: type["LinearSolver"] | None = None) -> "LinearSolver":
        """A solver like this one, for another matrix."""
        return (kind or type(self))(self.name, self._options, self.ksp.comm, self._counts, self._prepare)

    @property
    def has_factors(self) -> bool:
        return self._used and self.ksp.getType() == "preonly"

    def set_matrix(self, matrix: PETSc.Mat) -> None:
        self.ksp.setOperators(matrix)
        if not self._configured:
            self._configured = True
            with self._options_in_force():
                self.ksp.setFromOptions()
                if self._prepare:
                    self._prepare(self.ksp)
        self._used = False

    def solve(self, right: PETSc.Vec) -> PETSc.Vec:
        solution = right.duplicate()
        with self._options_in_force(), PETSc.Log.Event(f"{self.name} solve"):
            self.ksp.solve(right, solution)
        self._used |= self.ksp.getIterationNumber() > 0
        self._counts.add(self.name, self.ksp.getIterationNumber())
        if self.ksp.getConvergedReason() < 0:
            raise Diverged(self.name, "the linear solver did not converge")
        return solution

    @contextmanager
    def _options_in_force(self) -> Iterator[None]:
        """PETSc's options are global, and inner solvers read them as late as a matrix's first solve."""
        if self._used:
            yield
            return
        database = PETSc.Options(f"{self.name}_")
        added = [key for key in self._options if key not in database]  # PETSC_OPTIONS wins
        for key in added:
            # A bare name is true to a switch, and suits monitors and viewers too, which would read "true" as a file.
            database[key] = None if self._options[key] is True else self._options[key]
        try:
            yield
        except PETSc.Error as error:
            if error.ierr not in _BAD_OPTION_CODES:
                raise
            reason = " ".join(line.removeprefix("[0] ") for line in str(error).splitlines() if "() at " not in line)
            raise InputError(f"solver.petsc: PETSc rejects an option of the {self.name} block: {reason}") from None
        finally:
            for key in added:
                if database.used(key):
                    self.options_read.add(key)
                del database[key]
