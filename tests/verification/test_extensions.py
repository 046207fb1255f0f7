"""Users' fields, terms and laws against exact solutions, and derivatives by their parameters."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from helpers import SLABS, SMALL, TIME, VOLTAGE, drift, last_fields, measured, nodes_of, simulate
from own_models import MANGANESE
from taylor import Bench

import particlecell as pc
from particlecell.geometry.cell_mesh import Region
from particlecell.materials import laws

AMOUNT = "Amount of tracer [mol]"


def tracer(name="tracer", **parts):
    """It starts even in the electrolyte."""
    return pc.Extension(
        name,
        parameters={"initial": 2.0} | parts.pop("parameters", {}),
        fields=[
            pc.Field("u", "Tracer", "mol.m-3", region="electrolyte", scale=1.0, initial=f"{name}.initial"),
            *parts.pop("fields", ()),
        ],
        columns=[pc.Column(AMOUNT, lambda at: at.u, over="electrolyte"), *parts.pop("columns", ())],
        **parts,
    )


def test_a_dissolved_species_is_conserved_and_stays_even_while_the_walls_move(tmp_path):
    """With no diffusion, only the splitting error is left. Without advection the throats' would rise by a tenth."""

    def error(step):
        values = {"manganese.dissolution_rate": 0.0, "manganese.diffusivity": 1e-16, "solver.time_step": step}
        result = simulate(SMALL.with_extension(EVEN), values, tmp_path / str(step))
        assert drift(result["Dissolved manganese [mol]"]) < 1e-10
        snapshot = last_fields(tmp_path / str(step))
        found = snapshot.fields["Manganese concentration [mol.m-3]"][nodes_of(snapshot, Region.ELECTROLYTE)]
        return measured(f"steps of {step:g} s", np.abs(found - 1).max())

    assert error(7.5) < min(error(15.0) / 2.5, 2e-3)


EVEN = replace(MANGANESE, fields=[replace(MANGANESE.fields[0], initial=1.0)])


def test_taylor_remainder_is_second_order_by_a_users_own_parameter():
    key = "manganese.reorganisation_energy"
    bench = Bench(SMALL.with_extension(MANGANESE), [key], away=1.1)
    assert measured("order", bench.order("mean_voltage", bench.derivatives("mean_voltage"), {key: 0.004})) >= 1.9


def deposition(at):
    return at["film.rate"] * at.inside("negative") * at.u


FILM = tracer(
    "film",
    parameters={"rate": 1e-7, "shift": 0.01, "decay": 0.002},
    fields=[
        pc.Field("film", "Film", "mol.m-2", region="reacting surface", scale=1e-5),
        pc.Field("trapped", "Trapped", "mol.m-3", region="particles", scale=1.0, initial=3.0),
    ],
    terms={
        "u": [
            pc.Term(
                lambda at, test: -1e-4 * at.transport_efficiency * ufl.dot(at.grad(at.u), at.grad(test)),
                over="electrolyte",
            ),
            pc.Term(lambda at, test: -deposition(at) * test, over="reacting surface"),
        ],
        "film": [pc.Term(lambda at, test: deposition(at) * test, over="reacting surface")],
        "trapped": [pc.Term(lambda at, test: -at["film.decay"] * at.trapped * test, over="particles")],
    },
    laws={
        "open_circuit_potential": lambda at: (
            at.material("open_circuit_potential") + at["film.shift"] * at.inside("positive")
        )
    },
    columns=[
        pc.Column("Film [mol]", lambda at: at.film, over="reacting surface"),
        pc.Column("Mean trapped [mol.m-3]", lambda at: at.trapped, over="particles", mean=True),
    ],
)


@pytest.mark.parametrize("linear", ["direct", "iterative"])
def test_a_well_mixed_species_deposits_as_a_film_by_its_exponential(tmp_path, linear):
    """The separator is porous. BDF2's first, backward Euler step errs by (k Δt)² / 2, and all the others by less."""
    values = {"physics.thermal": False, "physics.mechanics": False, "separator.porosity": 0.5, "solver.linear": linear}
    values |= {"protocol.steps": ["Rest for 100 s"], "solver.time_step": 1.0}
    result = simulate(SLABS.with_extension(FILM), values, tmp_path)
    liquid, time = 0.5 * 23e-6, result[TIME]
    assert result[AMOUNT] == pytest.approx(2 * liquid * np.exp(-1e-7 / liquid * time), rel=(1e-7 / liquid) ** 2)
    assert drift(result[AMOUNT] + result["Film [mol]"]) < 1e-7
    assert result["Mean trapped [mol.m-3]"] == pytest.approx(3 * np.exp(-0.002 * time), rel=0.002**2)
    assert result[VOLTAGE] == pytest.approx(laws.nmc_potential(0.022) - laws.graphite_potential(0.915) + 0.01, abs=1e-8)
    snapshot = last_fields(tmp_path)
    film, height = snapshot.fields["Film [mol.m-2]"], snapshot.points[:, 1]
    assert np.unique(height[np.isfinite(film)].round(12)) == pytest.approx([22e-6, 45e-6])
    assert np.nanmax(film) == pytest.approx(result["Film [mol]"][-1], rel=1e-5)


def test_a_users_stress_law_sets_the_thickness_under_a_load():
    """With P = E (F - I) a slab between rollers shortens by exactly p / E."""
    law = {"stress": lambda at, elastic: at.material("youngs_modulus") * (elastic - ufl.Identity(3))}
    values = {"boundary.stack_pressure": 2e8, "protocol.steps": ["Rest for 1 s"]}
    result = simulate(SLABS.with_extension(pc.Extension("linear", laws=law)), values)
    assert result["Negative electrode thickness [m]"] == pytest.approx(6e-6 * (1 - 2e8 / 5.93e9), rel=1e-7)
