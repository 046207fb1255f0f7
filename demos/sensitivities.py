"""How the paper's discharge depends on swelling and on the particles' radius, into results/sensitivities."""

from pathlib import Path

from study import set_aside

import particlecell as pc

SWELLING, RADIUS = "physics.swelling_scale", "geometry.particle_radius"


def main(case: pc.Case, folder: Path) -> dict[str, float]:
    found = pc.sensitivity(case, [SWELLING, RADIUS], curve=True, output=folder)
    print(f"The mean voltage is {found.value:.4f} V.")
    print(f"Swelling changes it by {1e3 * found.gradient[SWELLING]:+.3f} mV per β*.")
    print(f"The radius changes it by {1e3 * found.gradient[RADIUS] * 1e-6:+.2f} mV per µm, at 1C and one porosity.")
    print(f"Open {folder / 'report.html'}")
    return found.gradient


if __name__ == "__main__":
    results = Path("results", "sensitivities")
    set_aside(results)
    main(pc.Case(), results)
