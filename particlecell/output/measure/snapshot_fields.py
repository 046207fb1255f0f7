"""What a snapshot holds: each field of the model that has a name, and the stress and the whole pressure."""

import numpy as np

from particlecell.case.keys import lookup
from particlecell.extension import ELECTROLYTE, SURFACE
from particlecell.geometry import simplices
from particlecell.geometry.cell_mesh import Region
from particlecell.geometry.simplices import Array
from particlecell.output.measure.measures import Measurement
from particlecell.output.measure.stress import von_mises
from particlecell.physics.declarations import FieldSpec, Space


def of(m: Measurement) -> dict[str, Array]:
    """Each is at `[cell, node]` or, if linear, at `[cell, vertex]`. It is NaN where it does not live.

    A field that is switched off is at rest.
    """
    fields = {spec.label: _sampled(m, spec) for spec in m.cell.model.declared.values() if spec.name}
    return fields | _pressures(m) | _stresses(m)


def _sampled(m: Measurement, spec: FieldSpec) -> Array:
    function = m.field(spec.symbol)
    if spec.region == SURFACE:
        function = function.copy(deepcopy=True)
        function.dat.data[~m.cell.fields.nodes(spec)] = np.nan
    if spec.space is Space.VECTOR:
        values = m.sampler.quadratic(function)
        if spec.region == ELECTROLYTE:
            values[~_liquid(m)] = np.nan
    else:
        values = m.sampler.linear(function)
        if spec.region == SURFACE and spec.electrode:  # a deposit, which is shown per deformed area
            values = values / _stretches(m)
    return lookup(m.cell.case, spec.offset) + values if spec.offset else values


def _stretches(m: Measurement) -> Array:
    """`[cell, vertex]`: the negative's deformed wet area around each vertex, per undeformed one."""
    sampler, wet = m.sampler, m.instruments.wet_corners[Region.NEGATIVE]
    vertices, count = sampler.vertices[wet], sampler.vertices.max() + 1
    shapes = sampler.corners[wet], sampler.corners[wet] + m.shape.displacement[wet]
    areas = (np.repeat(simplices.measure(shape), vertices.shape[1]) for shape in shapes)
    drawn, deformed = (np.bincount(vertices.ravel(), one, count) for one in areas)
    return np.divide(deformed, drawn, out=np.ones(count), where=drawn > 0)[sampler.vertices[: sampler.count]]


def _pressures(m: Measurement) -> dict[str, Array]:
    viscous = m.sampler.linear(m.field("viscous_pressure")) - m.viscous_level
    return {"Pressure [Pa]": viscous + m.static_pressure, "Viscous pressure [Pa]": viscous}


def _stresses(m: Measurement) -> dict[str, Array]:
    solid = np.flatnonzero(~_liquid(m))
    stress, sizes = np.full(m.shape.stress.shape, np.nan), np.full(m.sampler.nodes.shape, np.nan)
    stress[solid] = inside = m.shape.stress[solid]
    sizes[solid] = von_mises(m.sampler.to_nodes(inside)) if inside.any() else 0.0
    return {"Cauchy stress [Pa]": stress, "von Mises stress [Pa]": sizes}


def _liquid(m: Measurement) -> Array:
    return m.sampler.regions == Region.ELECTROLYTE
