"""The tutorials' pages. Each is its script's prose and code, with what the code printed and drew when it last ran.

A page is also the only store of that output, so new prose can be set around it without a solve.
"""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import nbformat

from manual import notebooks
from manual.markdown import blocks

PAGES = notebooks.DEMOS.parent / "docs" / "tutorials"
SCRIPTS = {
    "first-discharge": notebooks.DEMOS / "paper_cell.py",
    "your-cell": notebooks.DEMOS / "bpx_cell.py",
    "pressure": notebooks.DEMOS / "pressure.py",
    "silicon": notebooks.DEMOS / "silicon.py",
    "ageing": notebooks.DEMOS / "ageing.py",
    "plating": notebooks.DEMOS / "plating.py",
    "impedance": notebooks.DEMOS / "impedance.py",
    "scan": notebooks.DEMOS / "scan.py",
    "sensitivities": notebooks.DEMOS / "sensitivities.py",
    "fit": notebooks.DEMOS / "pybamm_cell.py",
    "own-physics": notebooks.DEMOS / "own_physics.py",
    "cluster": notebooks.DEMOS / "cluster.py",
}

_CELL = re.compile(r"^```python\n(.*?)\n```\n(?:\n```text\n(.*?)\n```\n)?((?:\n!\[[^\n]*\n)*)", flags=re.M | re.S)
_EQUATION = re.compile(r"^\$\$\n(.*?)\n\$\$$", flags=re.M | re.S)
_SOURCE = re.compile(r"^> This page is made from .*$", flags=re.M)


class StalePageError(Exception):
    """The script's code is no longer that which gave the page's output."""


@dataclass(frozen=True)
class Output:
    """What one code cell printed, and the names of the pictures that it saved."""

    printed: str
    pictures: Sequence[str]


def stored(name: str) -> list[Output]:
    """The output in a page. Comments and layout may have changed since, but not the code."""
    found = _CELL.findall((PAGES / f"{name}.md").read_text(encoding="utf-8"))
    code = [cell.source for cell in notebooks.read(SCRIPTS[name]).cells if cell.cell_type == "code"]
    if [ast.dump(ast.parse(one)) for one in code] != [ast.dump(ast.parse(one)) for one, _, _ in found]:
        raise StalePageError(f"the code of {SCRIPTS[name].name} has changed; run `make tutorials ONLY={name}`")
    return [Output(printed, re.findall(r"/([^/]+)\)$", pictures, flags=re.M)) for _, printed, pictures in found]


def page(name: str, outputs: Sequence[Output]) -> str:
    """A code cell's title, after its `# %%`, is the text that stands for its pictures."""
    script, parts, remaining = SCRIPTS[name], [], iter(outputs)
    for cell in notebooks.read(script).cells:
        if cell.cell_type == "markdown":
            parts.append(_EQUATION.sub(r"```math\n\1\n```", cell.source).replace("](../docs/", "](../"))
            continue
        output = next(remaining)
        parts += [f"```python\n{cell.source.strip()}\n```", output.printed and f"```text\n{output.printed}\n```"]
        parts += [f"![{cell.metadata.get('title', '')}]({name}/{picture})" for picture in output.pictures]
    title, _, rest = blocks(*parts).partition("\n\n")
    source = (
        f"> This page is made from [`demos/{script.name}`](../../demos/{script.name}), "
        "which also [opens as a notebook](../running.md#the-tutorials)."
    )
    return blocks(title, source, rest) + "\n"


def with_downloads(name: str, text: str) -> str:
    """On the site, links to the files of `write_downloads` stand where the page names its script."""
    stem = SCRIPTS[name].stem
    links = (
        f'<p class="downloads">Download this tutorial as <a href="{stem}.ipynb" download>a notebook</a> or '
        f'<a href="{stem}.py" download>a script</a>, and <a href="../running.html#the-tutorials">run it</a> from '
        "<code>demos/</code>.</p>"
    )
    return _SOURCE.sub(links, text)


def write_downloads(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for script in SCRIPTS.values():
        (folder / script.name).write_bytes(script.read_bytes())
        nbformat.write(notebooks.read(script), folder / f"{script.stem}.ipynb")
