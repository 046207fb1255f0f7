"""Time and memory of `particlecell run` on the paper's cell: with a cold kernel cache, a warm one, and new values."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

NEW_VALUES = ["negative.diffusivity=4e-13", "physics.swelling_scale=1.1", "electrolyte.conductivity=1.2"]


def measure(folder: Path, settings: list[str]) -> tuple[float, float, int]:
    """Seconds, peak gigabytes, and the number of kernels compiled."""
    cache = folder / "cache"
    environment = {name: value for name, value in os.environ.items() if not name.endswith("CACHE_DIR")}
    command = [sys.executable, "-m", "particlecell", "run", "--overwrite", *(f"--set={text}" for text in settings)]
    before, started = len(list(cache.rglob("*.so"))), time.perf_counter()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder, env=environment | {"FIREDRAKE_CACHE_DIR": str(cache)}, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "log").read_text())
    return time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9, len(list(cache.rglob("*.so"))) - before


if __name__ == "__main__":
    print("Three runs on one rank: about five minutes.", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        runs = {"cold": [], "warm": [], "new values": NEW_VALUES}
        figures = {name: measure(Path(scratch), settings) for name, settings in runs.items()}
    print(f"{'run':<12}{'time':>8}{'to warm':>9}{'memory':>10}{'kernels compiled':>18}")
    for name, (seconds, gigabytes, kernels) in figures.items():
        print(f"{name:<12}{seconds:6.0f} s{seconds / figures['warm'][0]:9.2f}{gigabytes:7.2f} GB{kernels:18}")
