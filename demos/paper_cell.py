"""Discharge the paper's cell at 1C with all of its physics, into results/paper."""

from pathlib import Path

from study import set_aside

import particlecell as pc


def describe(result: pc.Result, folder: Path) -> None:
    temperature = result["Volume-averaged cell temperature [K]"]
    print(f"After {result['Time [s]'][-1]:.0f} s {result.summary['termination']}.")
    print(f"The cell gave {result['Discharge capacity [A.h]'][-1]:.2f} A.h.")
    print(f"It warmed by {temperature[-1] - temperature[0]:.1f} K.")
    for layer in ("Negative electrode", "Separator", "Positive electrode"):
        thickness = result[f"{layer} thickness [m]"]
        print(f"{layer} thickness: {thickness[-1] / thickness[0] - 1:+.2%}")
    print(f"Open {folder / 'report.html'}")


def main(case: pc.Case, folder: Path) -> pc.Result:
    result = pc.simulate(case, folder)
    describe(result, folder)
    return result


if __name__ == "__main__":
    results = Path("results", "paper")
    set_aside(results)
    main(pc.Case(), results)
