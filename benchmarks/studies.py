"""Time and memory of each run of the paper's studies, against the default run. All have a warm kernel cache."""

from probe import measure

RUNS = {
    "Case 1, β*, 8 µm": {},
    "Case 2": {"boundary.sides": "free"},
    "no swelling": {"physics.swelling_scale": 0.0},
    "2β*": {"physics.swelling_scale": 2.0},
    "6 µm": {"geometry.particle_radius": 6e-6},
    "10 µm": {"geometry.particle_radius": 10e-6},
}
STUDY = {
    "physics.formulation": "published",
    "protocol.steps": ["Discharge at 1C for 30 minutes", "Discharge at 1C until 3.0 V"],
    "output.fields": 3,
}

if __name__ == "__main__":
    print("Eight runs on one rank: about five minutes.", flush=True)
    measure({"protocol.steps": ["Discharge at 1C for 1 s"], "boundary.sides": "free"})
    usual = measure({}, files=True)
    print(f"The default run takes {usual.seconds:.0f} s and {usual.gigabytes:.2f} GB.")
    print(f"{'run':<20}{'time':>6}{'memory':>8}")
    for name, values in RUNS.items():
        run = measure(STUDY | values, files=True)
        print(f"{name:<20}{run.seconds / usual.seconds:6.2f}{run.gigabytes / usual.gigabytes:8.2f}", flush=True)
