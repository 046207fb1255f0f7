"""A case that has a user's extension, and what is refused in one. Nothing here compiles the model."""

import math
import pickle
import tomllib
from dataclasses import replace

import pytest
import ufl
from helpers import SLABS
from mpi4py import MPI
from own_models import MANGANESE, diffusion

import particlecell as pc
from particlecell.case.case import sections_of, to_toml
from particlecell.case.changes import first_change, function_samples
from particlecell.case.checks.notices import notices
from particlecell.case.variables import variables
from particlecell.geometry.build import build_mesh
from particlecell.geometry.domain import Domain
from particlecell.output.measure.columns import columns_of
from particlecell.physics import forms
from particlecell.solvers.cell.discrete import DiscreteCell

RATE = "manganese.dissolution_rate"
CASE = SLABS.with_extension(MANGANESE).with_values({RATE: 2e-9})


def test_its_parameters_are_keys_of_that_case_alone():
    assert (CASE[RATE], CASE["manganese.diffusivity"], CASE["geometry.kind"]) == (2e-9, 1e-10, "planar")
    assert CASE != SLABS
    assert pickle.loads(pickle.dumps(CASE)) == CASE
    assert repr(CASE).startswith("Case().with_extension(manganese).with_values(")
    with pytest.raises(pc.InputError, match="not a known key"):
        SLABS.with_values({RATE: 2e-9})
    with pytest.raises(pc.InputError, match=f"did you mean {RATE}"):
        CASE.with_values({"manganese.disolution_rate": 1})
    with pytest.raises(pc.InputError, match=f"{RATE} .* must be a number"):
        CASE.with_values({RATE: "fast"})


def test_a_parameter_named_like_a_built_in_key_is_a_plain_number():
    film = pc.Extension("film", parameters={"thickness": 1e-8, "density": 2.0})
    case = pc.Case().with_values({"physics.thermal": False}).with_extension(film)
    assert [one.kind for one in variables(case, ["film.thickness", "film.density"], "")] == ["number", "number"]
    assert notices(sections_of(case)) == ["Note: the extension film changes nothing."]


def test_a_stored_case_says_which_code_it_needs(tmp_path):
    (path := tmp_path / "case.toml").write_text(to_toml(CASE))
    with pytest.raises(pc.InputError, match=r'needs the extension "manganese".*Case.load\(path, extensions='):
        pc.Case.load(path)
    assert to_toml(pc.Case.load(path, extensions=[MANGANESE])) == to_toml(CASE)


def test_a_run_is_not_resumed_with_other_code():
    stored, samples = tomllib.loads(to_toml(CASE)), function_samples(CASE)
    assert first_change(CASE, stored, samples) is None
    assert "needs the extension" in first_change(SLABS, stored, samples)
    assert first_change(CASE, tomllib.loads(to_toml(SLABS))) == "it had no extension manganese"
    assert first_change(CASE.with_values({RATE: 3e-9}), stored, samples) == f"{RATE} was 2e-09, and is now 3e-09"
    edited = replace(MANGANESE, laws={"kinetics": lambda at, overpotential: at.exchange_current * overpotential})
    other = SLABS.with_extension(edited).with_values({RATE: 2e-9})
    assert first_change(other, stored, samples) == "the extension manganese had other code"


def test_a_sweep_refuses_it(tmp_path):
    with pytest.raises(pc.InputError, match="manganese is Python code"):
        pc.sweep(CASE, {RATE: [1e-9, 2e-9]}, tmp_path / "sweep")
    assert not any(tmp_path.iterdir())


def field(symbol="u", name="Tracer", **changes):
    return pc.Field(symbol, name, "mol.m-3", **{"region": "electrolyte", "scale": 1.0} | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pc.Extension("My model"), "lower-case letters"),
        (lambda: pc.Extension("a", parameters={"k": math.nan}), "finite number"),
        (lambda: pc.Extension("a", terms={"c": [diffusion]}), "list of particlecell.Term"),
        (lambda: pc.Extension("a", laws={"kinetics": 1.0}), "needs a function"),
        (lambda: field(region="liquid"), "use one of 'electrolyte'"),
        (lambda: field(scale=0), "above 0"),
        (lambda: field(name="a < b"), "must be text"),
        (lambda: pc.Column("=SUM(A1)", abs, over="cell"), "must be text"),
        (lambda: SLABS.with_extension(pc.Extension("negative")), "its own use"),
        (lambda: SLABS.with_extension(pc.Extension("a", parameters={"copy": 1})), "cannot be named copy"),
        (lambda: CASE.with_extension(MANGANESE), "already has"),
    ],
)
def test_a_bad_declaration_is_refused_at_once(make, message):
    with pytest.raises(pc.InputError, match=message):
        make()


@pytest.fixture(scope="module")
def domain():
    return Domain(build_mesh(sections_of(SLABS)), MPI.COMM_WORLD)


def source(function, over="electrolyte"):
    return {"terms": {"c": [pc.Term(function, over=over)]}}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"laws": {"kinetic": abs}}, "the laws are: kinetics, open_circuit_potential, stress"),
        ({"laws": {"stress": lambda at, elastic: 1.0}}, r"must return shape \(3, 3\)"),
        ({"fields": [field("c")]}, "the symbol 'c' is taken"),
        ({"fields": [field(name="Electrolyte concentration")]}, "already a field"),
        ({"fields": [field(initial="a.missing")]}, "not a key that holds a number"),
        ({"terms": {"motion": []}}, "only these fields take terms"),
        ({"columns": [pc.Column("Voltage [V]", lambda at: 1.0, over="cell")]}, "already a column"),
        (source(lambda at, test: test, over="particles"), "its field c lives in 'electrolyte'"),
        (source(lambda at, test: at.x * test), "x lives in 'particles'"),
        (source(lambda at, test: at.c), "multiplied once by test"),
        (source(lambda at, test: at.c * test + 1), "multiplied once by test"),
        (source(lambda at, test: at.grad(test)), "must return a scalar"),
        (source(lambda at, test: math.exp(at.c) * test), "use ufl.exp"),
        (source(lambda at, test: at.displacement[0] * test), "at.displacement does not exist"),
        (source(lambda at, test: at["electrolyte.difusivity"] * test), "did you mean electrolyte.diffusivity"),
        (source(lambda at, test: at["negative.particles"] * test), "does not hold a real number"),
        (source(lambda at, test: at["negative.diffusivity"] * test), "at.material"),
        (source(lambda at, test: at.material("conductivity") * test), "not in 'electrolyte'"),
        (source(lambda at, test: ufl.dot(at.grad(at.c), at.grad(test)), "reacting surface"), "no gradient"),
    ],
)
def test_a_bad_function_is_refused_by_name_before_anything_compiles(domain, parts, message):
    with pytest.raises(pc.InputError, match=message):
        columns_of(DiscreteCell(sections_of(SLABS.with_extension(pc.Extension("a", **parts))), domain).model)


def test_two_extensions_cannot_replace_one_law(domain):
    with pytest.raises(pc.InputError, match="manganese and b both replace"):
        DiscreteCell(sections_of(CASE.with_extension(pc.Extension("b", laws=MANGANESE.laws))), domain)


def test_physics_that_is_switched_off_has_no_field_and_no_term(domain):
    def built(**physics):
        cell = DiscreteCell(sections_of(SLABS.with_values({"physics": physics})), domain)
        return cell, forms.residual(cell.fields, "electrochemistry")

    (whole, all_terms), (cool, no_heat), (bare, neither) = (
        built(),
        built(thermal=False),
        built(thermal=False, mechanics=False),
    )
    assert set(whole.model.fields) - set(cool.model.fields) == {"warming"}
    assert len(no_heat.arguments()[0].function_space()) == len(all_terms.arguments()[0].function_space()) - 1
    assert len(no_heat.integrals()) == len(all_terms.integrals()) - 7  # heat's six terms, of which one has two ends
    assert list(bare.blank_state().functions) == ["electrochemistry"]
    assert whole.fields["shape"] in all_terms.coefficients()
    assert not any(one.function_space() == bare.fields.vectors for one in neither.coefficients())
