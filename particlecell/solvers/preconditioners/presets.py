"""PETSc options for each block: "direct" factorises it, and "iterative" factorises only coarsest grids."""

from collections.abc import Mapping, Sequence
from typing import Any

from particlecell.case.loading import is_enclosed
from particlecell.case.schema import Sections
from particlecell.case.size import choose
from particlecell.geometry.domain import Domain
from particlecell.solvers.algebra.assembly import PRINTS_C
from particlecell.solvers.algebra.linear import Options
from particlecell.solvers.preconditioners.slender import MUMPS_ROOM

BLOCKS = ("electrochemistry", "mechanics", "mesh", "monolithic")


def _under(prefix: str, options: Options) -> dict[str, Any]:
    return {f"{prefix}_{key}": value for key, value in options.items()}


DIRECT = {
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": MUMPS_ROOM,
}
_FEW_RANKS = 8  # on more, the cuts between them hold too many unknowns for one dense matrix
_SLENDER = {"ksp_type": "preonly", "pc_type": "python", "pc_python_type": f"{__package__}.slender.SlenderLU"}
_IN_TURN = _SLENDER | {"pc_python_type": f"{__package__}.in_turn.InTurn"}

MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.02,
    "pc_gamg_coarse_eq_limit": 100,
    "pc_gamg_reuse_interpolation": False,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "sor",
}
_ONE_CYCLE = {"ksp_type": "preonly", **MULTIGRID}
_SWEEP = {"ksp_type": "richardson", "ksp_max_it": 1, "pc_type": "sor"}
# For quadratic fields. `coarsening` supplies the linear level.
_TWO_DEGREES = {
    "pc_type": "mg",
    "pc_mg_levels": 2,
    "pc_mg_galerkin": "both",
    "pc_mg_distinct_smoothup": True,
    **_under("mg_levels", {**_SWEEP, "pc_sor_local_forward": True}),
    **_under("mg_levels_up", {**_SWEEP, "pc_sor_local_backward": True}),
    **_under("mg_coarse", _ONE_CYCLE),
}


def _krylov(kind: str, tolerance: float) -> dict[str, Any]:
    return {"ksp_type": kind, "ksp_rtol": tolerance, "ksp_atol": 1e-50, "ksp_max_it": 400, "ksp_gmres_restart": 100}


ITERATIVE = {
    "electrochemistry": {
        # GMRES preconditions on the left, so it measures the error in the unknowns, whatever the equations' units.
        **_krylov("gmres", 1e-4),
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "multiplicative",
        **_under("fieldsplit_level", {"ksp_type": "preonly", "pc_type": "jacobi"}),
    },
    # The solids barely feel the viscous forces, so solving them and then the flow is nearly exact.
    "mechanics": {
        **_krylov("fgmres", 3e-2),
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "multiplicative",
        # The static pressure and a drain's flow are single unknowns, scaled so that their complements are near 1.
        **_under("fieldsplit_static", {"ksp_type": "preonly", "pc_type": "none"}),
        **_under("fieldsplit_elasticity", {**_krylov("gmres", 1e-3), **_TWO_DEGREES}),
        **_under(
            "fieldsplit_stokes",
            {
                **_krylov("gmres", 1e-3),
                "pc_type": "fieldsplit",
                "pc_fieldsplit_type": "schur",
                "pc_fieldsplit_schur_fact_type": "upper",
                **_under("fieldsplit_velocity", {"ksp_type": "preonly", **_TWO_DEGREES}),
                "fieldsplit_pressure_ksp_type": "preonly",
                "fieldsplit_pressure_pc_type": "none",  # `schur` puts its own in
                **_under("fieldsplit_pressure_mass", {"ksp_type": "preonly", "pc_type": "sor"}),
                **_under("fieldsplit_pressure_darcy", _ONE_CYCLE),
                **_under("fieldsplit_pressure_permeability", {**_krylov("cg", 1e-6), **MULTIGRID}),
            },
        ),
    },
    "mesh": {**_krylov("gmres", 1e-3), **_TWO_DEGREES},
}
# Volume that a solve leaves over drives a large flow in an enclosed liquid, which would mislead Newton's method.
_SEALED = {"ksp_rtol": 1e-3, "fieldsplit_elasticity_ksp_rtol": 1e-4, "fieldsplit_stokes_ksp_rtol": 1e-5}


def options_for(block: str, case: Sections, domain: Domain, cycled: Sequence[str] = ()) -> dict[str, Any]:
    """A block's options. Of the user's own, those named for a block go to it alone, and the rest to all.

    The iterative preset gives each of the fields in `cycled` a multigrid cycle of its own.
    """
    solver = case.solver
    options = dict(DIRECT if choose(case, domain.dimension, domain.elements) == "direct" else ITERATIVE[block])
    for symbol in cycled if options != DIRECT else ():
        options |= _under(f"fieldsplit_{symbol}", _ONE_CYCLE)
    if block == "mechanics" and options != DIRECT:
        options |= _SEALED if is_enclosed(case) else {}
        options |= {} if domain.has_free_liquid else _under("fieldsplit_stokes", MULTIGRID)  # all flow is Darcy's
    if PRINTS_C and block != "monolithic" and not solver.petsc:  # the user's options are for PETSc's own solvers
        if options == DIRECT and domain.comm.size <= _FEW_RANKS:
            options = dict(_IN_TURN if block == "mechanics" else _SLENDER)
        options = _with_own_cycles(options)
    extra = {key.lstrip("-"): value for key, value in solver.petsc.items()}
    options.update({key: value for key, value in extra.items() if key.partition("_")[0] not in BLOCKS})
    options.update({key.partition("_")[2]: value for key, value in extra.items() if key.startswith(f"{block}_")})
    return options


def for_contact(domain: Domain, floats: bool) -> Options:
    """Both presets factorise it. A body that `floats` and touches ties the solids to the flow both ways."""
    if not PRINTS_C or domain.comm.size > _FEW_RANKS:
        return DIRECT
    return _SLENDER if floats else _IN_TURN


def _with_own_cycles(options: Options) -> dict[str, Any]:
    changed = dict(options)
    for prefix in (key.removesuffix("type") for key, value in options.items() if value == "mg"):
        changed |= {f"{prefix}type": "python", f"{prefix}python_type": f"{__package__}.two_degrees.TwoDegrees"}
    return changed


def unread(extra: Options, read: Mapping[str, set[str]]) -> list[str]:
    """The user's options that no block's solver asked for. `read` holds the names that each did."""
    known = {name for block, names in read.items() for key in names for name in (key, f"{block}_{key}")}
    return [key for key in extra if key.lstrip("-") not in known]
