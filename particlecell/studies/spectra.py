"""A case's spectrum at its start or at a stored state, and that spectrum's derivatives."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from particlecell.case.case import Case, sections_of
from particlecell.case.keys import replaced
from particlecell.case.protocol.steps import REST
from particlecell.case.variables import Variable, split_scales, with_numbers
from particlecell.errors import InputError, SolveError
from particlecell.geometry.simplices import Array
from particlecell.output.store.checkpoint import Checkpoint
from particlecell.progress import Progress
from particlecell.solvers.algebra.linear import Diverged
from particlecell.solvers.algebra.shifted import Complex
from particlecell.solvers.cell import starting
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.cell.small_signal import Response, SmallSignal
from particlecell.solvers.diagnostics.diagnosis import physical_cause
from particlecell.studies import restart, stored_state
from particlecell.studies.building import build_cell
from particlecell.studies.shaping import Shaped

_NUDGE = 1e-3  # of a key's value, so that a difference errs by about 1e-6
_AT_ZERO = {"activation_energy": 1e4, "pressure": 1e6, "displacement": 1e-7, "entropic_coefficient": 1e-4}  # else 1
# The weight of each multiple of the nudge. The last two are for a key that stands on a bound.
_STENCILS = ({-1: -0.5, 1: 0.5}, {0: 1.5, -1: -2.0, -2: 0.5}, {0: -1.5, 1: 2.0, 2: -0.5})

Numbers = Mapping[Variable, float]


class Spectra:
    """The spectra of one case, for any numbers of its `variables`."""

    def __init__(
        self, case: Case, variables: Sequence[Variable], progress: Progress, stored: Checkpoint | None = None
    ) -> None:
        self._case, self._variables, self._stored = case, variables, stored
        self._shaped = Shaped(variables, progress)
        self._cell: DiscreteCell | None = None
        self._signal: SmallSignal | None = None
        if stored is not None:
            sections = sections_of(case)
            self._cell = build_cell(sections, progress, partial(restart.mesh_of, stored, sections))
            stored_state.take_final_state(self._cell, stored)

    @property
    def cell(self) -> DiscreteCell:
        assert self._cell is not None
        return self._cell

    def response(self, numbers: Numbers, frequencies: Array, with_adjoints: bool = False) -> Response:
        try:
            return self._at(numbers).response(frequencies, with_adjoints)
        except Diverged as failure:
            raise SolveError(f"no spectrum was found: {physical_cause(self.cell, failure)}") from failure

    def rates(self, numbers: Numbers, frequencies: Array, response: Response) -> Complex:
        """The derivatives at `[frequency, variable]`, of a response that has its adjoints.

        The adjoints turn a difference of the matrices into that of every frequency's impedance, with no further solve.
        A length moves the mesh, so it takes a difference of whole spectra.
        """
        rates = np.zeros((len(frequencies), len(self._variables)), complex)
        for index, variable in sorted(enumerate(self._variables), key=lambda pair: pair[1].kind == "length"):
            value, usual = numbers[variable], (size for end, size in _AT_ZERO.items() if variable.key.endswith(end))
            nudge = _NUDGE * (abs(value) or next(usual, 1.0))
            for multiple, weight in self._stencil(numbers, variable, nudge).items():
                try:
                    signal = self._at({**numbers, variable: value + multiple * nudge}, keeps_mesh=True)
                    is_length = variable.kind == "length"
                    found = signal.response(frequencies).impedance if is_length else signal.change(response)
                except Diverged as failure:
                    raise SolveError(f"no derivative by {variable.name} was found: {failure}") from failure
                rates[:, index] += weight * found / nudge
        return rates

    def _stencil(self, numbers: Numbers, variable: Variable, nudge: float) -> dict[int, float]:
        for stencil in _STENCILS:
            with suppress(InputError):
                for multiple in stencil:
                    with_numbers(self._case, {**numbers, variable: numbers[variable] + multiple * nudge})
                return stencil
        raise InputError(f"{variable.name} cannot be differentiated, since it has too little room to change")

    def prepare(self, numbers: Numbers, keeps_mesh: bool = False) -> None:
        """Give the cell these numbers, and build it if need be."""
        values, scales = split_scales(sections_of(self._case), numbers)
        case = replaced(sections_of(self._case), values)
        if self._stored is not None:
            self.cell.take(case, scales)
            return
        self._shaped.take(case, scales, keeps_mesh)
        if self._cell is not self._shaped.cell:
            self._cell, self._signal = self._shaped.cell, None

    def _at(self, numbers: Numbers, keeps_mesh: bool = False) -> SmallSignal:
        self.prepare(numbers, keeps_mesh)
        if self._stored is None:
            starting.settle(self.cell)
            self.cell.step = REST
            starting.switch(self.cell)
        self._signal = self._signal or SmallSignal(self.cell)
        return self._signal
