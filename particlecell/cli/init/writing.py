"""Choose the case that suits a file, and write it with the editors' schema beside it."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from particlecell.cli.init import drawn
from particlecell.cli.init.draft import Draft
from particlecell.cli.init.mesh import mesh_cell
from particlecell.cli.init.scan import scan_cell
from particlecell.cli.json_schema import schema_text
from particlecell.errors import InputError
from particlecell.geometry.imported.mesh_files import is_mesh_file
from particlecell.geometry.voxels.formats import opening
from particlecell.output.store.folder import replace_text

SCHEMA = "particlecell.schema.json"
_BPX, _SCANS = (".json", ".yaml", ".yml"), opening.ENDINGS
_READ = (
    f"a BPX file ({', '.join(_BPX)}), a segmented scan ({', '.join(_SCANS)}, or a folder of slices) or a mesh "
    "(.msh, .inp, .exo, .mphtxt, .mesh, .vtu, .xdmf and meshio's other formats)"
)
_HEAD = f"#:schema ./{SCHEMA}\n# Values are in SI units. A key that is left out keeps its default.\n\n"


def write_case(file: Path | None, packing: bool, path: Path, overwrite: bool) -> str:
    """Returns what to tell the user."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; name the case's file with -o")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path}: already exists; choose another file with -o, or replace it with --overwrite")
    draft, schema, keys = _draft(file, packing, path.parent), path.with_name(SCHEMA), schema_text()
    if blocking := next((one for one in path.parents if os.path.isfile(one)), None):
        raise InputError(f"{path}: cannot be written, because {blocking} is a file; choose another file with -o")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if overwrite or not os.path.lexists(schema):
            replace_text(schema, keys)
        replace_text(path, _HEAD + draft.text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another file with -o") from None
    return "\n".join(_account(draft, path, schema, _holds(schema, keys)))


def _draft(file: Path | None, packing: bool, folder: Path) -> Draft:
    if file is None:
        return drawn.packing() if packing else drawn.paper()
    is_folder = os.path.isdir(file)
    try:
        (os.scandir(file) if is_folder else file.open("rb")).close()
    except OSError as error:
        hint = "; for a random packing, use --packing" if str(file) == "packing" else ""
        raise InputError(f"{file}: cannot be read: {error.strerror}{hint}") from None
    if file.suffix.lower() in _BPX:
        return drawn.bpx_cell(file, folder, packing)
    is_scan = is_folder or file.suffix.lower() in _SCANS
    if not (is_scan or is_mesh_file(file)):
        hint = ". To choose where the case is written, use -o" if file.suffix.lower() == ".toml" else ""
        raise InputError(f"{file}: has an ending that names no format which init reads; name {_READ}{hint}")
    if packing:
        raise InputError(f"--packing: makes a geometry, and {file} already is one; leave out one of the two")
    return (scan_cell if is_scan else mesh_cell)(file, folder)


def _holds(path: Path, text: str) -> bool:
    try:
        return path.read_bytes() == text.encode()
    except OSError:
        return False


def _account(draft: Draft, path: Path, schema: Path, is_current: bool) -> Iterator[str]:
    yield from draft.found
    yield from (f"Assumed: {sentence}" for sentence in draft.assumed)
    yield from (f"To do: {sentence}" for sentence in draft.missing)
    if not is_current:
        yield (
            f"Note: {schema} is not this release's schema, and is left as it is. To renew it, run: "
            f"particlecell schema > {shlex.quote(str(schema))}"
        )
    name = shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
    yield f"Wrote {path}. {'Complete it, and then' if draft.missing else 'Next,'} run: particlecell check {name}"
