"""How far the mesh is squeezed."""

from collections import deque
from typing import NamedTuple

import firedrake as fd
import pyadjoint

from particlecell.geometry.domain import node_positions
from particlecell.geometry.nodes import Mask
from particlecell.geometry.simplices import Array
from particlecell.internals import get_assembler
from particlecell.physics import contact
from particlecell.physics.fields import Fields
from particlecell.physics.kinematics import Deformation


class Squeeze(NamedTuple):
    room: float  # the least of `contact.room`
    point: tuple[float, ...]  # where that is, in the undeformed cell


class Distortion:
    """J, at the corners and mid-edges of every element. Of a porous solid it is the ratio of its pores' volumes."""

    def __init__(self, fields: Fields) -> None:
        self._domain = fields.domain
        self._space = fd.FunctionSpace(fields.domain.whole, "DG", 2, variant="equispaced")
        self._displacement = fd.Function(fields.vectors)
        self._ratio = fd.Function(self._space)
        ratio = contact.room(Deformation(self._displacement).J, fields.parameters)
        self._assembler = get_assembler(fd.interpolate(ratio, self._space))
        self._points = node_positions(self._space)
        self._known: deque[tuple[fd.Function, Squeeze]] = deque(maxlen=2)

    def ratios(self, displacement: fd.Function) -> Array:
        """At this rank's own points. The next call overwrites them."""
        with pyadjoint.stop_annotating():
            displacement.dat.copy(self._displacement.dat)
            self._assembler.assemble(tensor=self._ratio)
        return self._ratio.dat.data_ro

    def least(self, displacement: fd.Function, cells: Mask | None = None) -> Squeeze:
        """In all or some of the cells."""
        nodes = slice(None) if cells is None else self._domain.nodes_touching(cells, self._space)
        return Squeeze(*self._domain.least(self.ratios(displacement)[nodes], self._points[nodes]))

    def of_state(self, displacement: fd.Function) -> Squeeze:
        """The function must be a state's, which never changes, since the last answers are kept."""
        for function, squeeze in self._known:
            if function is displacement:
                return squeeze
        self._known.append((displacement, squeeze := self.least(displacement)))
        return squeeze
