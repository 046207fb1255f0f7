"""What impedance and ageing cost on the example BPX cell, with heat and mechanics on. Kernels are compiled first."""

import argparse
import resource
import time
from collections.abc import Callable
from pathlib import Path

import particlecell as pc

CELL = pc.Case().with_values({"bpx": Path(__file__).parent.parent / "demos" / "example_bpx.json"})
CYCLE = ["Discharge at 1C until 3.0 V", "Charge at 0.5C until 4.2 V", "Hold at 4.2 V until C/20"]
AGEING = {"negative.sei.model": "solvent-diffusion limited", "negative.sei.solvent_diffusivity": 2.5e-21}
AGEING |= {"boundary.heat_transfer": 0.5, "protocol.steps": CYCLE, "protocol.skip_cycles": True}
LAYERS = {"negative.double_layer_capacity": 0.2, "positive.double_layer_capacity": 0.2}


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def spectrum() -> None:
    for name, physics in (("all physics", {}), ("no heat or mechanics", {"thermal": False, "mechanics": False})):
        case = CELL.with_values({"physics": physics})
        works = (
            lambda case=case: pc.impedance(case.with_values(LAYERS), "1e-4:1e4:50", progress=False),
            lambda case=case: pc.simulate(case, progress=False),
        )
        fifty, discharge = [seconds(work) for work in works * 2][2:]
        print(f"{name}: 50 frequencies take {fifty:.1f} s, {fifty / discharge:.2f} of a discharge", flush=True)


def cycles() -> None:
    for count in (1, 1, 500):
        started = time.perf_counter()
        result = pc.simulate(CELL.with_values(AGEING | {"protocol.repeat": count}), progress=False)
        took, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        solved = result.cycles["Solved"].sum()
        print(f"{count} cycles, {solved} with rows: {took:.0f} s, with a peak of {peak:.2f} GB so far", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("spectrum", "cycles"))
    {"spectrum": spectrum, "cycles": cycles}[parser.parse_args().part]()
