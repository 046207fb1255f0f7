"""Give a cut electrode the connections of its original, by changing the regions of elements.

The rules are those for cubes. Here the separator's elements have the region SEPARATOR, and the liquid is the pores'.
"""

from dataclasses import replace

import numpy as np

from particlecell.errors import InputError
from particlecell.geometry.cell_mesh import CHAIN, Region
from particlecell.geometry.simplices import Array
from particlecell.geometry.smooth.contacts import Contacts
from particlecell.geometry.smooth.tetrahedra import Stars, Tetrahedra

_SPECK = 4.0  # cubes of the mesh size: a smaller loose piece of binder is dropped, and a smaller closed pore is filled
_GRAIN = 0.5  # likewise, for a piece that holds active material
_DIGGING = 12  # passes in which pores are opened. After them wired solids only grow and loose ones only shrink.
_PASSES = 200


def repaired(mesh: Tetrahedra, contacts: Contacts, loose: Array, glue: Region) -> Tetrahedra:
    """Solids are tied to the collector with `glue`, except in the `loose` elements, where they are cut free."""
    repair = _Repair(mesh, contacts, loose, glue)
    for turn in range(_PASSES):
        before = repair.regions.copy()
        repair.cut_free()
        repair.tie_solids()
        repair.mend_hinges(may_dig=turn < _DIGGING)
        repair.mend_pores(may_dig=turn < _DIGGING)
        if (before == repair.regions).all():
            return replace(mesh, regions=repair.regions)
    raise InputError('geometry.walls: the solids cannot be joined on this mesh; use another mesh size, or "cubes"')


class _Repair:
    def __init__(self, mesh: Tetrahedra, contacts: Contacts, loose: Array, glue: Region) -> None:
        self._mesh, self._contacts, self._glue = mesh, contacts, glue
        self._separator = mesh.regions == Region.SEPARATOR
        self._collector = np.isin(mesh.regions, (Region.NEGATIVE_COLLECTOR, Region.POSITIVE_COLLECTOR))
        self._loose = loose & ~self._separator & ~self._collector
        self._cubes, self._stars = contacts.volumes / mesh.size**3, Stars(mesh.cells, len(mesh.points))
        self.regions, self._dug = mesh.regions.copy(), np.zeros(len(loose), dtype=bool)
        self._looked_at = np.where(self._solid, Region.ELECTROLYTE, self.regions)  # when hinges were last sought

    @property
    def _liquid(self) -> Array:
        return self.regions == Region.ELECTROLYTE

    @property
    def _solid(self) -> Array:
        return np.isin(self.regions, CHAIN)

    def mend_pores(self, may_dig: bool) -> None:
        """Open a closed pore that is large beside the channel to it, and fill any other."""
        closed = self._contacts.cut_off(self._liquid, self._separator)
        sizes = np.bincount(closed, self._cubes)
        if may_dig and len(large := 1 + np.flatnonzero(sizes[1:] >= _SPECK)):
            costs = np.where(self._liquid, 1e-3, np.where(self._collector, 1e6, 1.0))
            for part, path in zip(large, self._contacts.paths(costs, closed, large, self._separator), strict=True):
                if _SPECK * self._cubes[channel := path[self._solid[path]]].sum() <= sizes[part]:
                    self._dig(channel)
            closed = self._contacts.cut_off(self._liquid, self._separator)
        self.regions[closed > 0] = self._glue

    def cut_free(self) -> None:
        if self._loose.any():
            wired = self._mesh.nodes_of(self._collector | (self._solid & ~self._loose))
            self.regions[self._loose & wired[self._mesh.cells].any(axis=1)] = Region.ELECTROLYTE

    def tie_solids(self) -> None:
        pieces = self._contacts.cut_off(self._solid, self._collector)
        if not pieces.any():
            return
        sizes, numbers = np.bincount(pieces, self._cubes), np.arange(pieces.max() + 1)
        has_active, free = (np.bincount(pieces, one) > 0 for one in (self.regions != Region.BINDER, self._loose))
        specks = (numbers > 0) & (sizes < np.where(has_active, _GRAIN, _SPECK))
        self.regions[specks[pieces] | self._grazing(pieces * free[pieces])] = Region.ELECTROLYTE
        if len(tied := np.flatnonzero((numbers > 0) & ~specks & ~free)):
            costs = np.where(self._separator, 1e6, np.where(self._loose, 10.0, np.where(self._liquid, 1.0, 1e-3)))
            path = np.concatenate(self._contacts.paths(costs, pieces, tied, self._collector))
            self._fill(path[self._liquid[path]])
            self._loose[path] = False

    def _grazing(self, pieces: Array) -> Array:
        """The elements by which a loose piece touches a side on which it has no face."""
        found = np.zeros(len(pieces), dtype=bool)
        own = np.flatnonzero(pieces)
        for axis in (0, 1):
            for side in self._mesh.planes[axis]:
                touching = (self._mesh.points[self._mesh.cells[own], axis] == side).sum(axis=1)
                found[own] |= (touching > 0) & ~np.isin(pieces[own], pieces[own[touching == 3]])
        return found

    def mend_hinges(self, may_dig: bool) -> None:
        """The separator may or may not bear load, so there must be no hinge either with it or without it."""
        mesh, solid = self._mesh, self._solid | self._collector
        suspects = mesh.nodes_of(self.regions != self._looked_at) & mesh.nodes_of(~solid)
        self._looked_at = self.regions.copy()
        beside = suspects & mesh.nodes_of(self._separator)
        hinges = np.concatenate(
            [self._contacts.hinges(solid, suspects), self._contacts.hinges(solid | self._separator, beside)]
        )
        which, cells, _ = self._stars.around(hinges[:, 0])
        around = (mesh.cells[cells] == hinges[which, 1:]).any(axis=1)
        which, cells = which[around], cells[around]
        loose, own = (solid & self._loose)[cells], self._solid[cells]
        # A hinge is parted if it is on a loose piece, or if filling it would close a channel that was dug.
        at_loose = np.isin(which, which[loose])
        in_channel = may_dig & np.isin(which, which[(self._dug & self._liquid)[cells]]) & ~at_loose
        # Either cure goes in steps, from the elements that the other phase encloses most, to leave the least mark.
        enclosed = mesh.nodes_of(solid)[mesh.cells[cells]].sum(axis=1) * self._liquid[cells]
        exposed = mesh.nodes_of(~solid)[mesh.cells[cells]].sum(axis=1) * own
        scores, most = np.where(in_channel, exposed, enclosed), np.ones(len(hinges), dtype=int)
        np.maximum.at(most, which, scores)
        self._fill(cells[(scores == most[which]) & ~in_channel & ~at_loose])
        self._dig(cells[(scores == most[which]) & in_channel])
        self.regions[cells[loose]] = Region.ELECTROLYTE

    def _dig(self, cells: Array) -> None:
        self.regions[cells], self._dug[cells] = Region.ELECTROLYTE, True

    def _fill(self, cells: Array) -> None:
        self.regions[cells], self._loose[cells] = self._glue, False
