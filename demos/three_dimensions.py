"""The paper's 3-D cell, into results/3d. The paper stops at state of charge 0.97; this goes on to the cut-off."""

from pathlib import Path

import numpy as np
from study import REGIONS, SALT, set_aside

import particlecell as pc

# A protocol step that ends at state of charge 0.97 puts a row there. Of 35 snapshots, the second is then on it.
COLUMN = {
    "geometry.dimension": 3,
    "protocol.steps": ["Discharge at 1C for 108 s", "Discharge at 1C until 3.0 V"],
    "output.fields": 35,
}


def describe(result: pc.Result, folder: Path) -> None:
    temperature = result["Volume-averaged cell temperature [K]"]
    print(f"After {result['Time [s]'][-1]:.0f} s {result.summary['termination']}.")
    print(f"The cell gave {result['Discharge capacity [A.h]'][-1]:.2f} A.h.")
    print(f"It warmed by {temperature[-1] - temperature[0]:.1f} K.")
    for layer in ("Negative electrode", "Separator", "Positive electrode"):
        thickness = result[f"{layer} thickness [m]"]
        print(f"{layer} thickness: {thickness[-1] / thickness[0] - 1:+.2%}")
    print(f"Open {folder / 'report.html'}")


def main(case: pc.Case, folder: Path) -> dict[str, np.ndarray]:
    """Returns the least and the largest value of each field that the paper draws, at state of charge 0.97."""
    result = pc.simulate(case.with_values(COLUMN), folder)
    early = pc.read_fields(folder, time=108)

    def extremes(name: str, *regions: str) -> np.ndarray:
        cells = early.cells[0].data[np.isin(early.cell_data["Region"][0], [REGIONS[region] for region in regions])]
        values = early.point_data[name][np.unique(cells)]
        return np.percentile(values if values.ndim == 1 else np.linalg.norm(values, axis=1), [0, 100])

    ranges = {
        "Speed of the electrolyte [m/s]": extremes("Velocity [m.s-1]", "electrolyte"),
        "Von Mises stress in the particles [Pa]": extremes("von Mises stress [Pa]", "negative", "positive"),
        "Stoichiometry, negative": extremes("Stoichiometry", "negative"),
        "Stoichiometry, positive": extremes("Stoichiometry", "positive"),
        "Salt [mol/m³]": extremes(SALT, "electrolyte"),
    }
    print(f"At {early.field_data['Time [s]'][0]:.0f} s, where the paper's pictures are:")
    for name, (least, most) in ranges.items():
        print(f"  {name}: {least:.4g} to {most:.4g}")
    describe(result, folder)
    return ranges


if __name__ == "__main__":
    results = Path("results", "3d")
    set_aside(results)
    main(pc.Case(), results)
