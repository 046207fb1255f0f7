"""PETSc options for each block: "direct" factorises it, and "iterative" factorises only coarsest grids."""

from collections.abc import Mapping
from typing import Any

from particlecell.case.schema import Solver
from particlecell.solvers.linear import Options

BLOCKS = ("electrochemistry", "mechanics", "mesh", "monolithic")


def _under(prefix: str, options: Options) -> dict[str, Any]:
    return {f"{prefix}_{key}": value for key, value in options.items()}


DIRECT = {
    "ksp_type": "preonly",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 60,  # room for the pivoting that a saddle point needs
}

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


def _krylov(kind: str, tolerance: float) -> dict[str, Any]:
    return {"ksp_type": kind, "ksp_rtol": tolerance, "ksp_atol": 1e-50, "ksp_max_it": 400, "ksp_gmres_restart": 100}


ITERATIVE = {
    "electrochemistry": {
        # GMRES preconditions on the left, so it measures the error in the unknowns, whatever the equations' units.
        **_krylov("gmres", 1e-4),
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "multiplicative",
        **{
            key: value
            for field in ("phi_s", "phi_e", "c", "x", "warming")
            for key, value in _under(f"fieldsplit_{field}", _ONE_CYCLE).items()
        },
    },
    # The solids barely feel the viscous forces, so solving them and then the flow is nearly exact.
    "mechanics": {
        **_krylov("fgmres", 1e-3),
        "pc_type": "fieldsplit",
        "pc_fieldsplit_type": "multiplicative",
        # A sealed cell's static pressure is one unknown, scaled so that its complement is near 1.
        **_under("fieldsplit_static", {"ksp_type": "preonly", "pc_type": "none"}),
        **_under("fieldsplit_elasticity", {**_krylov("gmres", 1e-4), **MULTIGRID}),
        **_under(
            "fieldsplit_stokes",
            {
                **_krylov("gmres", 1e-5),
                "pc_type": "fieldsplit",
                "pc_fieldsplit_type": "schur",
                "pc_fieldsplit_schur_fact_type": "upper",
                **_under("fieldsplit_velocity", _ONE_CYCLE),
                "fieldsplit_pressure_ksp_type": "preonly",
                "fieldsplit_pressure_pc_type": "none",  # `schur` puts its own in
                **_under("fieldsplit_pressure_darcy", _ONE_CYCLE),
                **_under("fieldsplit_pressure_permeability", {**_krylov("cg", 1e-6), **MULTIGRID}),
            },
        ),
    },
    "mesh": {**_krylov("gmres", 1e-4), **MULTIGRID},
}


def options_for(block: str, preset: str, extra: Options) -> dict[str, Any]:
    """A block's options. Of the user's `extra`, those named for a block go to it alone, and the rest to all."""
    options = dict(DIRECT if preset == "direct" else ITERATIVE[block])
    extra = {key.lstrip("-"): value for key, value in extra.items()}
    options.update({key: value for key, value in extra.items() if key.partition("_")[0] not in BLOCKS})
    options.update({key.partition("_")[2]: value for key, value in extra.items() if key.startswith(f"{block}_")})
    return options


def unread(extra: Options, read: Mapping[str, set[str]]) -> list[str]:
    """The user's options that no block's solver asked for. `read` holds the names that each did."""
    known = {name for block, names in read.items() for key in names for name in (key, f"{block}_{key}")}
    return [key for key in extra if key.lstrip("-") not in known]


def choose(solver: Solver, dimension: int) -> str:
    """The preset that `solver.linear` means. In 2-D a factorisation fills in little."""
    if solver.linear != "auto":
        return solver.linear
    return "direct" if dimension == 2 or solver.coupling == "monolithic" else "iterative"
