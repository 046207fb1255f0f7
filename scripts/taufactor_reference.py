"""Write tests/reference/taufactor.json: TauFactor's tortuosity factors and areas of the public scan.

TauFactor needs PyTorch, so run this in an environment of its own, which needs no particlecell:

    pip install taufactor tifffile
    python scripts/taufactor_reference.py $PARTICLECELL_DATA/images/nmc_three_phase_96.tif
"""

import hashlib
import json
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import taufactor
import tifffile
from taufactor.metrics import specific_surface_area

LABELS = {"pore": 0, "active": 85, "binder": 170}
METHODS = ("gradient", "marching_cubes", "face_counting")  # the first is TauFactor's default


def tortuosity(pores: np.ndarray) -> float:
    """Along the first axis."""
    solver = taufactor.Solver(np.ascontiguousarray(pores, dtype=np.uint8), device="cpu")
    solver.solve(verbose=False, conv_crit=1e-3)
    assert solver.converged
    return float(np.ravel(solver.tau)[0])


def main(path: Path) -> None:
    scan = tifffile.imread(path)
    found = {
        "taufactor": version("taufactor"),
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "tortuosity factor": {name: tortuosity(np.moveaxis(scan == 0, axis, 0)) for axis, name in enumerate("zyx")},
        "area per voxel": {
            method: specific_surface_area(scan, phases=LABELS, method=method, device="cpu") for method in METHODS
        },
    }
    text = json.dumps(found, indent=2, default=float)
    (Path(__file__).parents[1] / "tests" / "reference" / "taufactor.json").write_text(text + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
