"""Break each term of the equations in turn, in a copy of the project, and see that a verification test fails.

Each break compiles new kernels, so the whole list takes about an hour on one core. Name modules to try only theirs.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent


class Break(NamedTuple):
    module: str
    fault: str
    right: str
    wrong: str


_TERMS = {
    "kinematics": [
        ("F^-1 for F^-T", "self.cofactor.T", "self.cofactor"),
        ("F for its cofactor in an area", "ufl.dot(self.cofactor, normal)", "ufl.dot(self.F, normal)"),
    ],
    "hysteresis": [
        ("the whole gap to each side", 'hysteresis_gap", at.x) / 2', 'hysteresis_gap", at.x)'),
        ("the sigmoid on the wrong branch", "-LITHIATION[material.electrode]", "LITHIATION[material.electrode]"),
        ("no heat of hysteresis", 'equations={"warming": [heat]}, ', ""),
        ("twice the decay", "decay / 2 * ", "decay * "),
        ("a state that runs away on charge", "abs(outflow)", "outflow"),
        ("one state for particles that touch", " * at.parameters.off_seams", ""),
    ],
    "local": [
        ("no stretch of the reacting area", "self.stretch * ", ""),
        ("no stretch of the cooled area", "self.deformation.stretch_of_area(ufl.FacetNormal(domain.whole))", "1.0"),
        ("salt in a porous separator's fibres", 'self.size - self.parameters.by_region("fibres")', "self.size"),
        ("a skeleton whose pores conduct as before", "ufl.exp(power * ", "ufl.exp(0.5 * power * "),
        ("all of the surface under porous binder reacts", ' * p["binder.porosity"]', ""),
        ("porous binder with the separator's exponent", 'exponent("binder")', 'exponent("separator")'),
        ("no salt in i0", "(self.salt / REFERENCE_CONCENTRATION) ** order * ", ""),
        ("αa on x in i0", "held**cathodic", "held**anodic"),
    ],
    "bounds": [("sign of the barrier", "return _BARRIER", "return -_BARRIER")],
    "reaction": [
        ("αa in both exponents", '-at.material("cathodic_', '-at.material("anodic_'),
        ("sign of U's change with T", ") + warmer", ") - warmer"),
    ],
    "charge": [
        ("no J in the solid", "internal=True", "internal=True, undeformed=True"),
        ("no J in the liquid", "@term(ELECTROLYTE)", "@term(ELECTROLYTE, undeformed=True)"),
        ("the paper's sign on grad ln c", "(diffusion - at", "(-diffusion - at"),
        ("no transport efficiency", "at.transport_efficiency * ", ""),
        ("t+ for 1 - t+", "(1 - at[", "(at["),
        ("no thermodynamic factor", ' * at["electrolyte.thermodynamic_factor"]', ""),
        ("sign of the applied current", "return -at.current_density", "return at.current_density"),
        ("sign of the charge into the liquid", "return reaction.current", "return -reaction.current"),
    ],
    "particles": [
        ("J in the conservative form", "by_formulation(1.0, at.size)", "by_formulation(at.size, at.size)"),
        ("no J in the published form", "by_formulation(1.0, at.size)", "by_formulation(1.0, 1.0)"),
        ("an undeformed gradient", "at.grad(at.x)", "ufl.grad(at.x)"),
        ("sign of the lithium source", "return -reaction.current", "return reaction.current"),
    ],
    "salt": [
        ("the present J on past salt", "then.phase_size, at.phase_size", "at.phase_size, at.phase_size"),
        ("no J on the flux", "@term(ELECTROLYTE)\ndef diffusion", "@term(ELECTROLYTE, undeformed=True)\ndef diffusion"),
        ("an undeformed gradient", "at.grad(at.c)", "ufl.grad(at.c)"),
        ("no transport efficiency", "at.transport_efficiency * ", ""),
        ("sign of migration", 'flux = at["electrolyte.transference', 'flux = -at["electrolyte.transference'),
        ("sign of advection", "* test - ufl.dot(passed", "* test + ufl.dot(passed"),
        ("salt that stays as the liquid seeps", "displacement + darcy.seeped", "displacement - darcy.seeped"),
        ("salt that stays as the liquid drains", "(drain.drained(at) * test", "(drain.drained(at) * test / 2"),
        ("v - v_mesh in the published form", "by_formulation(0.0, 1.0)", "by_formulation(0.0, 0.0)"),
        ("sign of the salt source", "return reaction.current", "return -reaction.current"),
    ],
    "heat": [
        ("no J on the liquid's capacity", "(at.size - 1)", "(at.size - 1) * 0"),
        ("J on the solids' capacity", 'at.inside("electrolyte") * ', ""),
        ("a porous separator that is all liquid", "(solid - liquid)", "(solid - liquid) * 0"),
        ("porous binder that holds no heat in its liquid", " + (at.size - fibres) * liquid", ""),
        ("no J on conduction", "@term(CELL)", "@term(CELL, undeformed=True)"),
        ("no J on Joule heat", "@term(ELECTROLYTE)", "@term(ELECTROLYTE, undeformed=True)"),
        ("sign of the solid's Joule heat", "-ufl.dot(solid_current", "ufl.dot(solid_current"),
        ("sign of the liquid's Joule heat", "-ufl.dot(electrolyte_current", "ufl.dot(electrolyte_current"),
        ("no irreversible heat", "(reaction.overpotential(at) + reversible)", "reversible"),
        ("sign of the reversible heat", "(at) + reversible", "(at) - reversible"),
    ],
    "solids": [
        ("the paper's strain, with no half", "ufl.Identity(3)) / 2", "ufl.Identity(3))"),
        ("no logarithm in the neo-Hookean law", "ufl.ln(volume)", "(volume - 1)"),
        ("no free volume on the stress", "ufl.exp(sum(free_strains(at))) * ", ""),
        ("a wrong Lamé constant", "(1 - 2 * poisson)", "(1 - poisson)"),
        ("pressure on undeformed walls", "* deformation.cofactor", "* ufl.Identity(len(test))"),
        ("porous binder that the liquid squeezes", "pressure * (1 - ", "pressure * (1 - 0 * "),
        ("no J in the Cauchy stress", ".T / deformation.J", ".T"),
    ],
    "plasticity": [
        ("the deviator's norm for von Mises's stress", "1.5 * ufl.inner", "ufl.inner"),
        ("a viscosity for shear alone", "3 * _shear_modulus(at) * at.fields", "2 * _shear_modulus(at) * at.fields"),
        ("a flow that is forgotten", "ufl.conditional(yields, metric[pair], was)", "0 * metric[pair] + was"),
    ],
    "side_reactions": [
        ("side reactions that release no salt", "current(at) / FARADAY)", "0 * current(at))"),
        ("no heat of side reactions", "current(at) * overpotential(at)", "0 * overpotential(at)"),
    ],
    "sei": [
        ("one lithium in any film", '_value(at, "lithium_ratio") / ', "1 / "),
        ("a film that does not resist", "through_film(at, reaction.current(at)) - ", "- "),
    ],
    "plating": [
        ("stripping's coefficient for plating", "ufl.exp(-share * drive)", "ufl.exp((share - 1) * drive)"),
        ("metal that never dies", '_value(at, "decay_rate") * ', "1e-30 * "),
    ],
    "deposits": [("a flat film that widens its slab", "symbol == THROUGH", "symbol != THROUGH")],
    "double_layer": [("twice the capacity", "* charged *", "* 2 * charged *")],
    "contact": [
        ("a film that stays thick", "PRESSURE = 1e5", "PRESSURE = 1e11"),
        ("a film that pulls", "- Deformation(shape).cofactor", "+ Deformation(shape).cofactor"),
    ],
    "swelling": [
        ("stress at the start", "(1 + even) / (1 + reference)", "(1 + even)"),
        ("the conservative swelling as published", "1 + even - reference)", "(1 + even) / (1 + reference))"),
        ("no swelling out of the plane", "by_formulation(1.0, 0.0)", "by_formulation(0.0, 0.0)"),
        ("sign of thermal strain", "ufl.ln(1 + thermal)", "ufl.ln(1 - thermal)"),
        ("half the alignment", "(1 + 2 * at.material", "(1 + at.material"),
        ("no uneven swelling out of the plane", "through + uneven, uneven]", "through + uneven, 0 * uneven]"),
        ("no factor for a sphere's stress", 'at.parameters.factor("hoop") * ', ""),
    ],
    "separator": [
        ("a skeleton that does not stiffen", "deformation.J - 1 + porosity", "porosity"),
        ("a skeleton with a wrong Lamé constant", "(1 - 2 * poisson)", "(1 - poisson)"),
    ],
    "darcy": [
        ("a liquid that seeps twice as fast", "return -mobility", "return -2 * mobility"),
        ("porous binder with the separator's permeability", 'p["binder.permeability"]', 'p["separator.permeability"]'),
    ],
    "drain": [
        ("a reservoir that misses what drains", "- at.c * drained(at))", "- at.c * drained(at) / 2)"),
        (
            "a level of pressure that ignores what drains",
            "(at.static_pressure + at.viscous_pressure)",
            "at.static_pressure",
        ),
    ],
    "stress_coupling": [
        ("sign of the stress in the potential", "return _molar_volume(at) * mean", "return -_molar_volume(at) * mean"),
        ("sign of the drift towards a sphere's tension", "flux = particles.", "flux = -particles."),
    ],
    "flow": [
        ("no 2 in the viscous stress", "viscous = 2 *", "viscous ="),
        ("no symmetric part", "ufl.sym(at.grad(velocity))", "at.grad(velocity)"),
        ("sign of the pressure", "viscous - at", "viscous + at"),
        ("no J in the momentum", "@term(ELECTROLYTE)", "@term(ELECTROLYTE, undeformed=True)"),
        ("sign of dJ/dt", "gained + outflow", "-gained + outflow"),
        ("an undeformed divergence", "inner(at.deformation.cofactor,", "inner(ufl.Identity(len(at.motion)),"),
    ],
    "mesh_motion": [
        ("sign of δ", "ufl.exp(-at[", "ufl.exp(at["),
        ("another Poisson's ratio", "1.5 * ufl.div", "0.5 * ufl.div"),
    ],
    "fields": [("sign of BDF2's weight", "last + self.weight", "last - self.weight")],
    "extensions": [
        ("the present size on a past amount", "then.phase_size", "at.phase_size"),
        ("sign of advection", "gained += carried_off", "gained -= carried_off"),
    ],
    "loads": [
        ("half the side displacement", "/ (domain.high - middle)", "/ (domain.high - middle) / 2"),
        ("sign of the pressures", "else boundary.stack_pressure", "else -boundary.stack_pressure"),
        ("a spring that pulls", "pressure, 0.0), pressure, 0.0)", "pressure, 0.0), pressure, pressure)"),
        ("a spring that counts from the cell as drawn", "(at.motion - at.seat)", "(at.motion - 0.5 * at.seat)"),
        (
            "a sealed liquid that does not relieve the skeleton",
            "(at.static_pressure - _pressure_on_top(at))",
            "-_pressure_on_top(at)",
        ),
    ],
}
BREAKS = [Break(module, *term) for module, terms in _TERMS.items() for term in terms]

# The tests that are likeliest to fail run first.
_FIRST = dict.fromkeys(("solids", "swelling", "flow", "mesh_motion"), "test_motion_orders.py") | {
    "loads": "test_solids.py",
    "bounds": "test_running_out.py",
    "extensions": "test_extensions.py",
    "hysteresis": "test_hysteresis.py",
    "double_layer": "test_impedance.py",
    **dict.fromkeys(("side_reactions", "sei", "plating", "deposits"), "test_ageing.py"),
}
_FIRST_BY_FAULT = {
    "porous binder": "test_porous_binder.py",
    "porous separator": "test_layers.py",
    "transport efficiency": "test_layers.py",
    "Cauchy stress": "test_solids.py",
    **dict.fromkeys(("skeleton", "spring", "seeps", "drains"), "test_load_bearing.py"),
    **dict.fromkeys(("sphere", "in the potential"), "test_particle_stress.py"),
}


@cache
def _sound(copy: Path, test: str) -> bool:
    return _pytest(copy, test).returncode == 0


def _pytest(copy: Path, *tests: str) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-m", "pytest", "-x", "-q", "--tb=line", *tests]
    return subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)


def first_failure(copy: Path, term: Break) -> str | None:
    path = copy / "particlecell" / "physics" / f"{term.module}.py"
    source, first = path.read_text(encoding="utf-8"), _FIRST.get(term.module, "test_transport_orders.py")
    first = next((file for words, file in _FIRST_BY_FAULT.items() if words in term.fault), first)
    files = sorted((copy / "tests" / "verification").glob("test_*.py"), key=lambda file: file.name != first)
    path.write_text(source.replace(term.right, term.wrong), encoding="utf-8")
    done = _pytest(copy, *map(str, files))
    path.write_text(source, encoding="utf-8")
    if done.returncode == 0:
        return None
    # A break that only makes a form invalid proves nothing, and nor does a test that fails without it.
    failed = re.search(r"^FAILED (\S+::(\w+))", done.stdout, re.MULTILINE)
    if not (failed and re.search("assert|AssertionError|Diverged|SolveError", done.stdout) and _sound(copy, failed[1])):
        sys.exit(done.stdout + done.stderr)
    return failed[2]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", help=", ".join(_TERMS))
    chosen = parser.parse_args().modules or _TERMS
    if unknown := set(chosen) - set(_TERMS):
        parser.error(f"no module is named {', '.join(unknown)}")
    unseen = 0
    with tempfile.TemporaryDirectory() as scratch:
        for folder in ("particlecell", "tests", "demos", "scripts"):
            shutil.copytree(ROOT / folder, Path(scratch, folder), ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "setup.cfg", scratch)
        for term in (term for term in BREAKS if term.module in chosen):
            test = first_failure(Path(scratch), term)
            unseen += test is None
            print(f"{term.module}: {term.fault}: {test or 'NO TEST FAILS'}", flush=True)
    return int(unseen > 0)


if __name__ == "__main__":
    sys.exit(main())
