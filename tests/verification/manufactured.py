"""What the manufactured solutions share: a cell, its motion, and the measuring of orders.

A manufactured load is the weak residual of the chosen fields, worked out in `quadrature`. With that load taken from
the solver's own residual, its solution converges to those fields only if its equations are the same.
"""

import firedrake as fd
import numpy as np
from helpers import PLANAR, measured
from mpi4py import MPI
from quadrature import refined

from particlecell.case.case import sections_of
from particlecell.geometry.build import build_mesh
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.domain import Domain
from particlecell.solvers.cell.discrete import DiscreteCell

LAYER = 10e-6
LAYERS = (Region.NEGATIVE_COLLECTOR, Region.NEGATIVE, Region.ELECTROLYTE, Region.POSITIVE, Region.POSITIVE_COLLECTOR)
CASE = PLANAR.with_values(
    {f"{region.section}.thickness": LAYER for region in LAYERS if region != Region.ELECTROLYTE}
    | {"geometry.separator_thickness": LAYER, "geometry.mesh_size": LAYER / 4}
)
STEP, WEIGHT = 0.7, 0.3


def wave(mean, amplitude, phase):
    def field(at):
        return mean + amplitude * np.sin(3 * at[..., 0] / LAYER + phase) * np.cos(2 * at[..., 1] / LAYER + 2 * phase)

    return field


def displacement(size, phase):
    """It stretches and shears by several times `size`, and leaves the bottom where it is."""
    parts = wave(0.0, size * LAYER, phase), wave(0.0, size * LAYER, phase + 1)

    def field(at):
        stretch = size * at * np.array([1.5, -1.0])
        return np.tanh(at[..., 1:] / LAYER) * (stretch + np.stack([part(at) for part in parts], axis=-1))

    return field


SHAPE = displacement(0.1, 0.4)
PAST_SHAPES = (displacement(0.06, 1.0), displacement(-0.05, 2.0))


def past(last, before_last):
    return (1 + WEIGHT) * last - WEIGHT * before_last


def set_straight(function, field):
    """Give a P2 function a field's values at the corners, joined by straight lines."""
    mesh = function.function_space().mesh()
    corners = fd.Function(mesh.coordinates.function_space(), val=field(mesh.coordinates.dat.data_ro))
    function.interpolate(corners)


def take_load(block, number, loads):
    """Take `loads`, an array for each field, from one of the block's terms."""
    plain = block.assembled

    def assembled(term):
        residual = plain(term)
        if term == number:
            for part, load in zip(residual.dat, loads, strict=True):
                part.data[:] -= load
        return residual

    block.assembled = assembled


def squared_errors(values, errors_on, meshes):
    """What `errors_on(cell, mesh)` gives on some meshes, each with half the last one's size."""
    case = sections_of(CASE.with_values(values))
    mesh, errors = refined(build_mesh(case)), []
    for _ in range(meshes):
        mesh = refined(mesh)
        cell = DiscreteCell(case, Domain(mesh, MPI.COMM_WORLD))
        cell.fields.clock.step.assign(STEP)
        cell.fields.clock.weight.assign(WEIGHT)
        set_straight(cell.fields["shape"], SHAPE)
        for functions in map(cell.fields.past, ("shape", "displacement")):
            for function, field in zip(functions, PAST_SHAPES, strict=True):
                set_straight(function, field)
        errors.append(errors_on(cell, mesh))
    return errors


def orders(values, errors_on):
    """The order of each error whose square `errors_on(cell, mesh)` gives, from a mesh to one of half its size."""
    coarse, fine = squared_errors(values, errors_on, 2)
    return {name: measured(f"order of {name}", np.log2(coarse[name] / fine[name]) / 2) for name in fine}
