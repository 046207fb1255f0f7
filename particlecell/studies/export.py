"""`export`: the homogenised cell as a BPX file, with tables beside it. Only the tables need a solve."""

import copy
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from importlib import metadata
from pathlib import Path

import numpy as np

from particlecell import machine, runtime
from particlecell.case.active_materials import has_double_layer
from particlecell.case.ageing import ages
from particlecell.case.assumptions import assumptions
from particlecell.case.balancing import Balancing
from particlecell.case.bpx import writing
from particlecell.case.bpx.reading import validated
from particlecell.case.bpx.values import Bpx
from particlecell.case.case import BPX, Case, bpx_of, sections_of
from particlecell.case.checks.corrections import corrected_defaults
from particlecell.case.checks.notices import notices
from particlecell.case.registry import source_of
from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES
from particlecell.errors import InputError, MissingFiredrakeError, SolveError
from particlecell.geometry.analysis import layer_properties as layers
from particlecell.geometry.build import build_mesh
from particlecell.geometry.cell_mesh import CellMesh, Region, usable_shares, usable_volumes
from particlecell.geometry.parametric.columns_source import ColumnsSource
from particlecell.geometry.voxels.voxel_source import VoxelSource
from particlecell.output.store.folder import replacing
from particlecell.progress import Progress
from particlecell.studies import export_tables
from particlecell.studies.export_tables import QUANTITIES, Laws
from particlecell.studies.simulate import simulate

_WITHOUT_TABLES = "Nothing was written. To write the BPX file alone, add --no-tables"


def export(case: Case, path: Path, overwrite: bool = False, tables: bool = True, shown: bool = True) -> str:
    """Write the files, and return what to tell the user. Under MPI every rank calls this, and the first one writes."""
    sections, source, is_root = sections_of(case), bpx_of(case), not runtime.launcher_rank()
    writing.check_exportable(sections)
    folder = path.with_name(f"{path.stem}-tables")
    places = {quantity: folder / export_tables.file_name(quantity) for quantity in QUANTITIES}
    no_tables = _why_no_tables(sections, tables)
    if is_root:
        _check_free(case, [path, *places.values()], overwrite)
    elif no_tables:
        return ""
    source_of(sections).check_memory(sections, machine.memory())
    with Progress(shown and is_root).stage("Measuring"):
        mesh = build_mesh(sections)
        cell = homogenised(sections, mesh)
    document = writing.Document(sections, cell, source)
    header = {"BPX": "1.1.0", "Title": path.stem, "Model": "DFN"}
    validated(copy.deepcopy({"Header": header} | document.groups))  # before the slow run
    laws = None if no_tables else _laws(case, min(cell.balancing.capacities.values()), shown)
    if not is_root:
        return ""
    notes = [*document.notes, *_of_geometry(sections, mesh), *mesh.notes, no_tables or _of_tables(laws, folder)]
    if ages(sections) or has_double_layer(sections):
        notes.append(
            "BPX has no SEI, plating or double layer, so the file and its tables are of the cell without them."
        )
    notes += [f"Assumed: {sentence}" for sentence in assumptions(case)]
    notes += [notice.removeprefix("Note: ") for notice in (*notices(sections, source), *corrected_defaults(case))]
    origin = f"A cell that particlecell {metadata.version('particlecell')} homogenised from its mesh."
    origin += f" Its materials come from the {source.kind} {source.heading}." if source else ""
    header["Description"] = "\n".join([origin, *notes])
    if isinstance(source, Bpx) and source.references:
        header["References"] = source.references
    texts = {path: json.dumps({"Header": header} | document.groups, indent=2, allow_nan=False) + "\n"}
    texts |= {place: laws.text(quantity) for quantity, place in places.items()} if laws else {}
    _check_free(case, [path, *places.values()], overwrite)  # the run may have been long
    _write(texts, stale=[] if laws else list(places.values()))
    labelled = (note if note.startswith(("Assumed: ", "Warning: ")) else f"Note: {note}" for note in notes)
    return "\n".join([*_summary(cell), *labelled, f"See {path}" + (f" and {folder}" if laws else "")])


def homogenised(case: Sections, mesh: CellMesh) -> writing.Homogenised:
    electrodes = {side: _electrode(case, mesh, side) for side in SIDES}
    if not (efficiency := layers.separator_efficiency(case, mesh)):
        raise InputError("no pore leads through the separator, so it has no transport efficiency to export")
    return writing.Homogenised(
        electrodes,
        writing.Layer(layers.thickness(mesh, "separator"), layers.separator_porosity(case, mesh), efficiency),
        Balancing.of(case, usable_volumes(mesh.volumes, mesh.factors), usable_shares(mesh.sizes, mesh.factors)),
        float(np.ptp(mesh.points[:, -1])),
        layers.per_area(case, mesh, "density"),
        layers.per_area(case, mesh, "density", "specific_heat"),
    )


def _electrode(case: Sections, mesh: CellMesh, side: str) -> writing.Electrode:
    region, thickness, pores = Region[side.upper()], layers.thickness(mesh, side), layers.pores(case, mesh, side)
    if not pores.efficiency:
        raise InputError(
            f"no pore leads through the {side} electrode, and BPX describes only porous electrodes; export a chain, "
            "a packing, or a piece of a scan that is large enough for its pores to connect"
        )
    if not (conductivity := layers.conductivity(case, mesh, side)):
        raise InputError(
            f"the {side} electrode's solids do not reach from its collector to the separator, so it has no "
            "conductivity to export; crop off any empty slices, or use a wider piece"
        )
    working = layers.without_idle_particles(mesh, side)
    volume, area = working.volumes[region], layers.surface(case, working, side).whole
    if _stands_for_spheres(case):
        lag = (3 * mesh.volumes[region] / layers.surface(case, mesh, side).whole) ** 2 / 15
    else:
        lag = layers.diffusion_lag(case, working, side)
    layer = writing.Layer(thickness, pores.porosity, pores.efficiency)
    return writing.Electrode(layer, volume / thickness, area / thickness, lag, conductivity)


def _stands_for_spheres(case: Sections) -> bool:
    """Whether the mesh's factors give its particles the area and the diffusion time of free spheres."""
    source = source_of(case)
    return isinstance(source, ColumnsSource) or (isinstance(source, VoxelSource) and source.like_spheres(case))


def _of_geometry(case: Sections, mesh: CellMesh) -> Iterator[str]:
    yield "Each layer is taken as uniform, and each electrode's particles as spheres of one size."
    for side in mesh.profiles:
        yield (
            f"The {side} electrode's grading is lost, since BPX cannot hold it. The file has its mean porosity, its "
            "whole area, and the transport efficiency through its whole thickness."
        )
    if mesh.points.shape[1] == 2 and not _stands_for_spheres(case):
        yield (
            "The cell is 2-D, so its particles are rods. The file's spheres have the rods' area and diffusion time, "
            "and its transport efficiencies are those of the 2-D section."
        )
    if _stands_for_spheres(case):
        yield "The mesh's particles stand for spheres of the case's radii, so the file has those spheres."
    for side in SIDES:
        if (usable := mesh.factors[side].usable) < 1:
            yield (
                f"Electrons and ions reach {usable:.1%} of the {side} active material. The file leaves out the rest "
                "and its surface, which `check` and the tables count in their areas."
            )


def _why_no_tables(case: Sections, wanted: bool) -> str:
    start = "There are no tables of porosity, area and thickness, since"
    if not wanted:
        return f"{start} --no-tables was given."
    if not case.physics.mechanics:
        return f"{start} physics.mechanics = false keeps them all constant."
    try:
        runtime.require_firedrake()
    except MissingFiredrakeError:
        return f"{start} they take a run, and this Python has no Firedrake."
    return ""


def _laws(case: Case, capacity: float, shown: bool) -> Laws:
    try:
        result = simulate(export_tables.slow_case(case, capacity), progress=shown)
    except SolveError as error:
        raise SolveError(f"the slow run for the tables stopped: {error}. {_WITHOUT_TABLES}") from None
    laws = export_tables.laws_of(result, case["cell.initial_state_of_charge"], capacity)
    if len(laws.state_of_charge) < 3:
        raise SolveError(
            f"the slow run for the tables ended at once: {result.summary['termination']}. {_WITHOUT_TABLES}"
        )
    return laws


def _of_tables(laws: Laws | None, folder: Path) -> str:
    assert laws is not None
    return (
        f"The tables in {folder.name} come from a discharge over {export_tables.HOURS} hours, at the case's load and "
        f"initial temperature. They cover states of charge from {laws.state_of_charge[0]:.3f} to "
        f"{laws.state_of_charge[-1]:.3f}, as shares of the window between the file's stoichiometry limits."
    )


def _check_free(case: Case, paths: list[Path], overwrite: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; choose another file with -o")
        if os.path.lexists(path) and not overwrite:
            is_own = case[BPX] and os.path.realpath(path) == os.path.realpath(case[BPX])
            what = "is the BPX file that this case reads" if is_own else "exists"
            raise InputError(f"{path}: {what}; choose another file with -o, or replace it with --overwrite")


def _write(texts: Mapping[Path, str], stale: list[Path]) -> None:
    """No file takes its place until all are written. An earlier export's tables would not fit the new file."""
    try:
        with ExitStack() as stack:
            for path, text in texts.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                file = stack.enter_context(replacing(path))
                file.write(text.encode())
                file.flush()
        for path in filter(os.path.lexists, stale):
            path.unlink()
            with suppress(OSError):  # it is not yet empty, or holds the user's own files
                path.parent.rmdir()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another file with -o") from None


def _summary(cell: writing.Homogenised) -> Iterator[str]:
    def pores(layer: writing.Layer) -> str:
        return (
            f"{layer.thickness * 1e6:.4g} µm thick, porosity {layer.porosity:.3f}, transport efficiency "
            f"{layer.transport_efficiency:.4g}"
        )

    for side, one in cell.electrodes.items():
        yield f"{f'{side.capitalize()} electrode':<20}{pores(one.layer)}, conductivity {one.conductivity:.4g} S/m"
        yield (
            f"{'':<20}active fraction {one.active_fraction:.3f}, specific area {one.specific_area:.4g} m² per m³ of "
            f"electrode, particle radius {one.radius * 1e6:.4g} µm"
        )
    yield f"{'Separator':<20}{pores(cell.separator)}"
