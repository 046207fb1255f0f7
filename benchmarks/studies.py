"""Time and memory of each run of the paper's studies, against the default run. All have a warm kernel cache."""

import tempfile
from pathlib import Path

from default_run import measure

RUNS = {
    "Case 1, β*, 8 µm": [],
    "Case 2": ["boundary.sides=free"],
    "no swelling": ["physics.swelling_scale=0"],
    "2β*": ["physics.swelling_scale=2"],
    "6 µm": ["geometry.particle_radius=6e-6"],
    "10 µm": ["geometry.particle_radius=10e-6"],
}
STUDY = [
    "physics.formulation=published",
    "protocol.steps=['Discharge at 1C for 30 minutes', 'Discharge at 1C until 3.0 V']",
    "output.fields=3",
]

if __name__ == "__main__":
    print("Eight runs on one rank: about ten minutes.", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch), ["protocol.steps=['Discharge at 1C for 1 s']", "boundary.sides=free"])
        seconds, gigabytes, _ = measure(Path(scratch), [])
        print(f"The default run takes {seconds:.0f} s and {gigabytes:.2f} GB.\n{'run':<20}{'time':>6}{'memory':>8}")
        for name, settings in RUNS.items():
            time, memory, _ = measure(Path(scratch), STUDY + settings)
            print(f"{name:<20}{time / seconds:6.2f}{memory / gigabytes:8.2f}", flush=True)
