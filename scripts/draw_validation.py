"""Solves and draws the pictures of docs/paper.md, docs/measurements.md and docs/verification.md.

The pictures go to docs/validation/, and the solves are kept in build/validation/. Those of measured cells need the
variable PARTICLECELL_DATA, and are left as they are without it.
"""

import argparse
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / folder) for folder in ("demos", "tests", "tests/verification")]

from particlecell import runtime  # noqa: E402 - before NumPy starts its threads

runtime.load_firedrake()

import matplotlib  # noqa: E402
import pytest  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from PIL import Image  # noqa: E402
from validation_plots import measured, orders, paper, peers  # noqa: E402
from validation_plots.store import Store  # noqa: E402
from validation_plots.style import STYLE  # noqa: E402

PICTURES = {
    "paper-thickness": paper.thickness,
    "paper-boundaries": paper.boundaries,
    "paper-radii": paper.particle_radius,
    "independent-solvers": peers.independent_solvers,
    "pybamm-sets": peers.pybamm_sets,
    "pouch-cell": measured.pouch_cell,
    "lg-m50": measured.lg_m50,
    "orders-in-space": orders.in_space,
    "orders-in-time": orders.in_time,
}


def save(figure: Figure, path: Path) -> None:
    """With a palette, which keeps the file small."""
    figure.savefig(path, dpi=150)
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(PICTURES)}; by default all")
    parser.add_argument("--reuse", action="store_true", help="draw from the kept solves, even if the code has changed")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in PICTURES]:
        parser.error(f"there is no picture {unknown[0]}; there are {', '.join(PICTURES)}")

    store, folder = Store(ROOT / "build" / "validation", options.reuse), ROOT / "docs" / "validation"
    folder.mkdir(exist_ok=True)
    matplotlib.rcParams.update(STYLE)
    for name in options.names or PICTURES:
        try:
            save(PICTURES[name](store), folder / f"{name}.png")
            print(f"Drew {folder / name}.png", flush=True)
        except pytest.skip.Exception as reason:  # the tests' own helpers say what is missing
            print(f"Did not redraw {name}: {reason}")


if __name__ == "__main__":
    main()
