"""Discharge the paper's cell at 1C with all of its physics, into results/paper."""

from itertools import count
from pathlib import Path

import particlecell as pc


def main(case: pc.Case, folder: Path) -> pc.Result:
    result = pc.simulate(case, folder)
    temperature = result["Volume-averaged cell temperature [K]"]
    print(f"After {result['Time [s]'][-1]:.0f} s {result.summary['termination']}.")
    print(f"The cell gave {result['Discharge capacity [A.h]'][-1]:.2f} A.h.")
    print(f"It warmed by {temperature[-1] - temperature[0]:.1f} K.")
    for layer in ("Negative electrode", "Separator", "Positive electrode"):
        thickness = result[f"{layer} thickness [m]"]
        print(f"{layer} thickness: {thickness[-1] / thickness[0] - 1:+.2%}")
    print(f"Open {folder / 'report.html'}")
    return result


def set_aside(folder: Path) -> None:
    """Keep an earlier demo's results under another name."""
    if folder.exists():
        names = (folder.with_name(f"{folder.name}-{number}") for number in count(1))
        print(f"Earlier results are now in {folder.rename(next(name for name in names if not name.exists()))}")


if __name__ == "__main__":
    results = Path("results", "paper")
    set_aside(results)
    main(pc.Case(), results)
