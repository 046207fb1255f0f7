"""`check`: mesh a case, describe it and draw it, with no solve and no Firedrake."""

from pathlib import Path

import matplotlib

from particlecell.case import dimensions, size
from particlecell.case.balancing import Balancing
from particlecell.case.notices import notices
from particlecell.case.schema import Sections
from particlecell.errors import InputError
from particlecell.geometry import simplices
from particlecell.geometry.build import build_mesh
from particlecell.geometry.cell_mesh import ACTIVE, CellMesh, Region
from particlecell.output import pictures, plots
from particlecell.progress import Progress


def estimate(case: Sections) -> str:
    """This needs no mesh, so it comes first."""
    return _line("Estimate", str(size.estimate(case)))


def _line(label: str, text: str) -> str:
    return f"{label:<20}{text}"


def check(case: Sections, picture: Path, progress: Progress) -> str:
    """Draw the mesh into `picture`, and return the description."""
    with progress.stage("Meshing"):
        mesh = build_mesh(case)
    try:
        picture.parent.mkdir(parents=True, exist_ok=True)
        with matplotlib.rc_context(plots.STYLE):
            pictures.mesh_picture(mesh).savefig(picture, dpi=220)
    except OSError as error:
        raise InputError(f"{picture}: cannot be written: {error.strerror}; choose another file with -o") from None
    rows = _describe(case, mesh) | {"Picture": str(picture)}
    return "\n".join([*map(_line, rows, rows.values()), *notices(case)])


def _describe(case: Sections, mesh: CellMesh) -> dict[str, str]:
    *faces, top = dimensions.layer_heights(case)
    balancing = Balancing.of(case, mesh.volumes[Region.NEGATIVE], mesh.volumes[Region.POSITIVE])
    start = balancing.initial_stoichiometry
    sizes, heights = simplices.measure(mesh.points[mesh.cells]), mesh.points[mesh.cells, -1].mean(axis=1)

    def layer(low: float, high: float) -> str:
        inside = (low < heights) & (heights < high)
        porosity = sizes[inside & (mesh.regions == Region.ELECTROLYTE)].sum() / sizes[inside].sum()
        return f"{(high - low) * 1e6:.4g} µm thick, porosity {porosity:.3f}"

    width, quarter = dimensions.cell_width(case), ", in 3-D; a quarter is meshed" if mesh.mirrored else ""
    rows = {
        "Geometry": f"{case.geometry.kind}, {width * 1e6:.4g} µm wide and {top * 1e6:.4g} µm thick{quarter}",
        "Separator": layer(faces[1], faces[2]),
    }
    for region, low, high in zip(ACTIVE, faces[::2], faces[1::2], strict=True):
        area = simplices.measure(mesh.points[mesh.interface((region,), (Region.ELECTROLYTE,))]).sum()
        specific = area / (mesh.volumes[region] * mesh.footprint)
        rows[f"{region.section.capitalize()} electrode"] = (
            f"{layer(low, high)}, reacting area {specific * 1e-6:.3f} per µm, x starts at {start[region.section]:.4g}"
        )
    capacity, area = balancing.nominal_capacity, case.cell.electrode_area
    repeat = f", {case.protocol.repeat} times" if case.protocol.repeat > 1 else ""
    physics = [name for name in ("thermal", "mechanics") if getattr(case.physics, name)]
    return rows | {
        "Nominal capacity": f"{capacity:.5g} A.h on {area:g} m², so 1C is {capacity / area:.4g} A/m²",
        "Voltage at rest": f"{balancing.rest_potential['positive'] - balancing.rest_potential['negative']:.5f} V",
        "Physics": ", ".join(["electrochemistry", *physics]),
        "Protocol": "; ".join(case.protocol.steps) + repeat,
        **{
            f"Profile {number}": f"{name}: {len(one.time):,} rows over {one.time[-1]:.6g} s, "
            f"from {min(one.current):.4g} to {max(one.current):.4g} A (discharge is positive)"
            for number, (name, one) in enumerate(case.protocol.profiles.items(), 1)
        },
        "Mesh": f"{len(mesh.cells):,} elements of {dimensions.mesh_size(case) * 1e6:.3g} µm",
    }
