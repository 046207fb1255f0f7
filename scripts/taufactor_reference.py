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
from taufactor.metrics import interfacial_areas, specific_surface_area

METHODS = ("gradient", "marching_cubes", "face_counting")  # the first is TauFactor's default


def tortuosity(pores: np.ndarray) -> float:
    """Along the first axis."""
    solver = taufactor.Solver(np.ascontiguousarray(pores, dtype=np.uint8), device="cpu")
    solver.solve(verbose=False, conv_crit=1e-3)
    assert solver.converged
    return float(np.ravel(solver.tau)[0])


def of_a_sphere(radius: float, method: str) -> float:
    """The area that a method finds for a sphere of voxels, over the true one."""
    sphere = (np.linalg.norm(np.indices((32,) * 3).T + 0.5 - [16.3, 15.9, 16.1], axis=-1) < radius).astype(np.uint8)
    area = specific_surface_area(sphere, phases={"sphere": 1}, method=method, device="cpu")["sphere"]
    return area * sphere.size / (4 * np.pi * radius**2)


def main(path: Path) -> None:
    scan = tifffile.imread(path)
    found = {
        "taufactor": version("taufactor"),
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "tortuosity factor": {name: tortuosity(np.moveaxis(scan == 0, axis, 0)) for axis, name in enumerate("zyx")},
        "faces between pore and active, per voxel": interfacial_areas(scan, device="cpu")[0, 85],
        "area of active, per voxel": {
            method: specific_surface_area(scan, phases={"active": 85}, method=method, device="cpu")["active"]
            for method in METHODS
        },
        "share of the area of a sphere of radius 8": {method: of_a_sphere(8, method) for method in METHODS},
    }
    text = json.dumps(found, indent=2, default=float)
    (Path(__file__).parents[1] / "tests" / "reference" / "taufactor.json").write_text(text + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
