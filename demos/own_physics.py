"""Extend the model with public names alone, and discharge it into results/own-physics.

Marcus-Hush-Chidsey kinetics replace Butler-Volmer's, and manganese dissolves from the positive particles into the
electrolyte. The values only illustrate: they are fitted to nothing. docs/extending.md explains each name.
"""

from pathlib import Path

import ufl
from study import set_aside

import particlecell as pc

FARADAY, GAS_CONSTANT = 96485.33212, 8.314462618


def marcus_hush_chidsey(at, overpotential):
    """The current out of the particle, in A/m². Unlike Butler-Volmer's, it levels off at large overpotentials.

    This is the closed form of Zeng, Smith, Bai and Bazant (doi:10.1016/j.jelechem.2014.09.038), scaled so that
    near equilibrium it has the slope of Butler-Volmer's with the same exchange current. With a barrier of 0.2 eV it
    lies up to a tenth above Chidsey's integral.
    """
    thermal_voltage = GAS_CONSTANT * at.temperature / FARADAY
    drive, barrier = overpotential / thermal_voltage, at["manganese.reorganisation_energy"] / thermal_voltage

    def rate(drive):
        return 1 - ufl.erf((barrier - ufl.sqrt(1 + ufl.sqrt(barrier) + drive**2)) / (2 * ufl.sqrt(barrier)))

    return at.exchange_current * 2 * ufl.tanh(drive / 2) * rate(drive) / rate(0.0)


def diffusion(at, test):
    """The model itself stores the manganese, and carries it with the flow."""
    flux = -at.transport_efficiency * at["manganese.diffusivity"] * at.grad(at.mn)
    return ufl.dot(flux, at.grad(test))


def dissolution(at, test):
    """In mol/(m² s). It follows Tafel's law, so it is fastest while the positive electrode's potential is high."""
    drive = 0.5 * FARADAY * (at.phi_s - at.phi_e - 4.0) / (GAS_CONSTANT * at.temperature)
    return at.inside("positive") * at["manganese.dissolution_rate"] * ufl.exp(drive) * test


def concentration(at):
    return at.mn


MANGANESE = pc.Extension(
    "manganese",
    parameters={
        "reorganisation_energy": 0.2,  # eV
        "diffusivity": 1e-10,  # m²/s
        "dissolution_rate": 1e-9,  # mol/(m² s), at 4 V
    },
    laws={"kinetics": marcus_hush_chidsey},
    fields=[pc.Field("mn", "Manganese concentration", "mol.m-3", region="electrolyte", initial=0.0, scale=1.0)],
    terms={"mn": [pc.Term(diffusion, over="electrolyte"), pc.Term(dissolution, over="reacting surface")]},
    columns=[pc.Column("Dissolved manganese [mol]", concentration, over="electrolyte")],
)


def dissolved(run):
    return run["Dissolved manganese [mol]"][-1]


def main(folder: Path, values: dict | None = None):
    case = pc.Case().with_extension(MANGANESE).with_values(values or {})
    # The new parameters are keys like any other, so the run can be differentiated by them.
    keys = ["manganese.dissolution_rate", "manganese.reorganisation_energy"]
    found = pc.sensitivity(case, keys, dissolved, output=folder)
    print(f"{found.value:.3g} mol of manganese dissolved. See {folder / 'report.html'}")
    for key in keys:
        print(f"1% more {key} changes that by {found.gradient[key] * case[key] / found.value:+.3f}%")
    return found


if __name__ == "__main__":
    results = Path("results", "own-physics")
    set_aside(results)
    main(results)
