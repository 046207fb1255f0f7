"""A cell's mesh and its states in a file: in a checkpoint, and in the state.h5 that a finished run leaves."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np

from particlecell.output.measure.sampling import Sampler
from particlecell.output.measure.sorting import SortedFields
from particlecell.output.store import checkpoint
from particlecell.output.store import folder as files
from particlecell.output.store.checkpoint import Checkpoint
from particlecell.physics.fields import Fields
from particlecell.solvers.cell.discrete import DiscreteCell
from particlecell.solvers.stepping.moment import Moment

_OF_MESH = ("points", "cells", "regions", "materials", "grades", "soaked", "mirrored", "afloat", "cuts")


def by_field(fields: Fields, functions: Mapping[str, fd.Function]) -> dict[str, fd.Function]:
    """A file holds each field under its symbol, so it does not depend on how blocks group them."""
    found: dict[str, fd.Function] = {}
    for key, function in functions.items():
        name, dot, past = key.partition(".")
        parts = fields.by_symbol(name, function) if name in fields.members else {name: function}
        found |= {symbol + dot + past: part for symbol, part in parts.items()}
    return found


def with_mesh(
    cell: DiscreteCell, order: SortedFields, header: dict[str, Any], groups: Mapping[str, Mapping[str, fd.Function]]
) -> Checkpoint:
    """Some groups of functions, and all that `restart.mesh_of` needs."""
    header = header | {"guides": cell.domain.guides}
    header["factors"] = {side: factors._asdict() for side, factors in cell.domain.factors.items()}
    stored = {group: order.arrays(by_field(cell.fields, named)) for group, named in groups.items()}
    if (mesh := cell.domain.cell_mesh) is not None:
        stored["cell"] = {name: np.asarray(getattr(mesh, name)) for name in _OF_MESH}
        header["profiles"], header["added_layers"] = mesh.profiles, mesh.added_layers
        if mesh.numbers is not None:
            stored["cell"]["numbers"], header["numbering"] = mesh.numbers, dict(mesh.numbering)
        stored["cell"] |= {f"{side}_planes": np.array(getattr(mesh.layout, side)) for side in ("negative", "positive")}
    return Checkpoint(
        header, {f"{group}/{name}": one for group, named in stored.items() for name, one in named.items()}
    )


def write_final_state(folder: Path, cell: DiscreteCell, order: SortedFields, case_text: str, moment: Moment) -> None:
    header = {"case": case_text, "time": moment.time, "state": moment.state.numbers}
    made = with_mesh(cell, order, header, {"state0": moment.state.functions})
    checkpoint.write(folder, made, cell.domain.comm, files.FINAL_STATE)


def take_final_state(cell: DiscreteCell, stored: Checkpoint) -> None:
    state = replace(cell.blank_state(), **stored.header["state"])
    order = SortedFields(Sampler(cell.domain, cell.fields.vectors))
    order.fill(by_field(cell.fields, state.functions), stored.group("state0"))
    cell.restore([state])
