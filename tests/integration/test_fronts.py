"""The factorisation of the direct preset, against known solutions."""

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import ROOT, python
from hypothesis import given, settings
from hypothesis import strategies as st
from petsc4py import PETSc

from particlecell.solvers.algebra import sparse
from particlecell.solvers.algebra.fronts import Fronts, TooFull
from particlecell.solvers.preconditioners import slender


def in_petsc(matrix, comm=PETSc.COMM_SELF):
    whole = sp.csr_array(matrix)
    matrix = whole[np.array_split(np.arange(whole.shape[0]), comm.size)[comm.rank]]
    matrix.sort_indices()
    parts = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data
    return PETSc.Mat().createAIJ([(matrix.shape[0], whole.shape[0])] * 2, csr=parts, comm=comm)


def grid(*sides):
    """A Laplacian with convection, so that it is not symmetric."""
    total = sp.csr_array([[0.1]])
    for side in sides:
        total = sp.kronsum(total, sp.diags_array([-1.4, 2.0, -0.6], offsets=[-1, 0, 1], shape=(side, side)))
    return total


def error_of(matrix, fronts=None):
    known, found = np.cos(np.arange(matrix.shape[0])), np.empty(matrix.shape[0])
    fronts = fronts or Fronts(in_petsc(matrix), np.inf)
    fronts.factorise(in_petsc(matrix))
    fronts.solve(matrix @ known, found)
    return np.abs(found - known).max()


@settings(max_examples=60)
@given(st.integers(1, 150), st.integers(0, 30), st.integers(0, 2**32 - 1))
def test_any_pattern_with_a_dominant_diagonal_is_solved(size, percent, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1, 1, (size, size)) * (rng.random((size, size)) < percent / 100)
    assert error_of(sp.csr_array(matrix + np.diag(1 + 2 * np.abs(matrix).sum(axis=1)))) < 1e-13


@pytest.mark.parametrize("sides", [(300,), (40, 31), (16, 15, 14)])
def test_narrow_and_wide_fronts_are_solved_again_with_new_entries(sides):
    matrix = grid(*sides)
    fronts = Fronts(in_petsc(matrix), np.inf)
    assert error_of(matrix, fronts) < 1e-12
    assert error_of(3 * matrix.T, fronts) < 1e-12


@settings(max_examples=60)
@given(st.integers(1, 150), st.integers(0, 30), st.integers(0, 100), st.integers(0, 2**32 - 1))
def test_any_kept_unknowns_are_left_with_their_schur_complement(size, percent, percent_kept, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(-1, 1, (size, size)) * (rng.random((size, size)) < percent / 100)
    matrix += np.diag(1 + 2 * np.abs(matrix).sum(axis=1))
    kept, known, found = rng.random(size) < percent_kept / 100, rng.random(size), np.empty(size)
    fronts = Fronts(in_petsc(matrix), np.inf, kept)
    fronts.factorise(in_petsc(matrix))
    assert np.allclose(fronts.complement @ np.linalg.inv(matrix)[kept][:, kept], np.eye(kept.sum()), rtol=0, atol=1e-13)
    fronts.solve(matrix @ known, found, lambda right: np.linalg.solve(fronts.complement, right))
    assert np.abs(found - known).max() < 1e-13


def test_a_saddle_point_is_solved():
    motion = grid(20, 20)
    divergence = sp.csr_array(sp.eye_array(400) - sp.eye_array(400, k=1))[::2]
    assert error_of(sp.block_array([[motion, divergence.T], [divergence, None]])) < 1e-11


def test_a_constraint_waits_for_the_neighbours_that_give_it_a_pivot():
    """Each has five neighbours that are eliminated early, and are as stiff as a solid beside a liquid."""
    count, each = 100, sp.eye_array(100)
    stiff = sp.kron(each, np.ones((1, 5)))
    matrix = sp.block_array(
        [[grid(10, 10), None, each], [None, sp.eye_array(5 * count), 1e-14 * stiff.T], [each, stiff, None]]
    )
    assert error_of(matrix) < 1e-12


def test_rows_change_places_within_a_front():
    assert error_of(sp.csr_array([[1e-20, 1.0], [1.0, 1e-20]])) < 1e-15


def test_factors_that_would_be_too_full_are_refused():
    with pytest.raises(TooFull):
        Fronts(in_petsc(grid(10, 10, 10)), 20)


def solved_by_preset(matrix, comm=PETSc.COMM_SELF):
    """The error of the second of two factorisations, and whether MUMPS did the work."""
    solver = PETSc.KSP().create(comm)
    solver.setOperators(shared := in_petsc(matrix, comm))
    solver.setType("preonly")
    solver.pc.setType("python")
    solver.pc.setPythonContext(context := slender.SlenderLU())
    found, right = shared.createVecs()
    own, known = slice(*shared.getOwnershipRange()), np.cos(np.arange(matrix.shape[0]))
    for scale in (1, 2):
        shared.scale(scale)
        right.array[:] = scale * (matrix @ known)[own]
        solver.solve(right, found)
    return np.abs(found.array_r - known[own]).max(initial=0), context.uses_mumps


def test_mumps_takes_over_where_a_pivot_is_too_small_or_the_factors_are_too_full(monkeypatch):
    assert solved_by_preset(grid(9, 9)) == (pytest.approx(0, abs=1e-13), False)
    # Its good pivots lie beside the diagonal, and some of them in the next front.
    chain = sp.diags_array([1.0, 1e-30, 1.0], offsets=[-1, 0, 1], shape=(200, 200)) + sp.eye_array(200, k=7) / 100
    assert solved_by_preset(chain) == (pytest.approx(0, abs=1e-9), True)
    monkeypatch.setattr(slender, "_MOST_FILL", 2)
    assert solved_by_preset(grid(9, 9)) == (pytest.approx(0, abs=1e-13), True)


def test_a_solve_that_loses_some_digits_is_refined(monkeypatch):
    exact = Fronts.solve
    monkeypatch.setattr(Fronts, "solve", lambda fronts, right, solution: exact(fronts, 1.001 * right, solution))
    assert solved_by_preset(grid(9, 9)) == (pytest.approx(1e-6, rel=1e-6), False)


def solve_on_all_ranks():
    column, everywhere = grid(6, 5, 40), sp.csr_array(np.full((1, 1200), 1e-3))
    flow = sp.kron(sp.eye_array(60), [[0, 0, 1], [0, 0, -1], [1, -1, 0]]) + sp.kron(grid(60), np.diag([1, 1, 0]))
    for matrix, needs_mumps in (
        (column, False),
        (sp.block_array([[column, everywhere.T], [everywhere, None]]), False),
        (sp.block_array([[None, everywhere], [everywhere.T, column]]), False),
        (flow, False),
        (grid(20, 20, 3), True),  # its cuts hold a third of its unknowns or more
        (sp.eye_array(30), False),  # no cuts
        (sp.csr_array([[2.0]]), True),  # some ranks have no row
    ):
        assert solved_by_preset(matrix, PETSc.COMM_WORLD) == (pytest.approx(0, abs=1e-10), needs_mumps), matrix.shape


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_a_factorisation_unless_their_cuts_are_too_wide(ranks):
    done = python("-m", "mpi4py", __file__, ranks=ranks, PYTHONPATH=str(ROOT / "tests"))
    assert done.returncode == 0, done.stderr


def test_a_matrix_is_added_in_its_own_places():
    whole, part = sp.csr_array(grid(5, 4)), sp.csr_array(sp.triu(grid(5, 4)))
    add = sparse.Addition(total := in_petsc(whole))
    for factor in (1, 2):
        add(in_petsc(factor * part))
    assert total[:, :] == pytest.approx((whole + 3 * part).toarray(), abs=1e-14)


if __name__ == "__main__":
    solve_on_all_ranks()
