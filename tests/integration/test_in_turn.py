"""Two parts of a matrix that are factorised apart, against known solutions."""

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import ROOT, python
from petsc4py import PETSc

from particlecell.solvers.algebra.bases import index_set, sparse_matrix
from particlecell.solvers.preconditioners.in_turn import InTurn

NODES = 60


def solved(back, border, comm, transposed=False):
    """The error, and whether the whole matrix was factorised. The second part acts on the first by `back`."""
    chain, each = sp.diags_array([-1.4, 3.0, -0.6], offsets=[-1, 0, 1], shape=(NODES, NODES)), sp.eye_array(NODES)
    matrix = np.zeros((2 * NODES + border,) * 2)
    matrix[: 2 * NODES, : 2 * NODES] = sp.block_array([[chain, back * each], [each, chain]]).toarray()
    matrix[2 * NODES :, : 2 * NODES] = np.random.default_rng(0).normal(size=(border, 2 * NODES))
    matrix[: 2 * NODES, 2 * NODES :] = matrix[2 * NODES :, : 2 * NODES].T

    shares = np.array_split(np.arange(NODES), comm.size)
    order = np.concatenate([*(np.append(share, NODES + share) for share in shares), 2 * NODES + np.arange(border)])
    matrix = (matrix.T if transposed else matrix)[order][:, order]
    first, count = 2 * shares[comm.rank][0], len(shares[comm.rank])
    own = slice(first, first + 2 * count + border * (comm.rank == comm.size - 1))
    rows, columns = np.nonzero(matrix[own])
    shared = sparse_matrix(rows, columns, (len(matrix[own]),) * 2, comm, matrix[own][rows, columns])

    solver = PETSc.KSP().create(comm)
    solver.setOperators(shared)
    solver.setType("preonly")
    solver.pc.setType("python")
    solver.pc.setPythonContext(context := InTurn())
    context.split(shared, index_set(first, count, comm), index_set(first + count, count, comm))
    (found, right), known = shared.createVecs(), np.cos(np.arange(len(matrix)))
    for scale in (1, 2):
        shared.scale(scale)
        right.array[:] = scale * (matrix @ known)[own]
        solver.solve(right, found)
    return np.abs(found.array_r - known[own]).max(), context.is_whole


def check(border, transposed, comm):
    assert solved(0.0, border, comm, transposed) == (pytest.approx(0, abs=1e-12), False)
    # No eigenvalue of a part is below 1, so the error is of the order of what is left out.
    assert solved(1e-8, border, comm, transposed) == (pytest.approx(0, abs=1e-7), False)
    assert solved(0.9, border, comm, transposed) == (pytest.approx(0, abs=1e-10), True)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("border", [0, 2])
def test_parts_are_solved_in_turn_unless_they_act_both_ways(border, transposed):
    check(border, transposed, PETSc.COMM_SELF.tompi4py())


@pytest.mark.slow
def test_ranks_share_both_parts():
    done = python("-m", "mpi4py", __file__, ranks=3, PYTHONPATH=str(ROOT / "tests"))
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    for border, transposed in ((0, False), (2, False), (2, True)):
        check(border, transposed, PETSc.COMM_WORLD.tompi4py())
