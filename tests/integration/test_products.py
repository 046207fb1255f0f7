"""A Jacobian's product with its bases, against SciPy's, on one rank and on several."""

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import ROOT, python
from petsc4py import PETSc

from particlecell.solvers.algebra.products import Product, ProductAddition


def shared(whole, comm):
    rows, columns = (np.array_split(np.arange(size), comm.size)[comm.rank] for size in whole.shape)
    own = sp.csr_array(whole)[rows]
    own.sort_indices()
    parts = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
    return PETSc.Mat().createAIJ(list(zip((len(rows), len(columns)), whole.shape, strict=True)), csr=parts, comm=comm)


def check_random_products(comm):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        size, unknowns = rng.integers(1, 40, 2)
        shapes = (size, unknowns), (size, size), (size, unknowns)
        left, matrix, right = (rng.normal(size=shape) * (rng.random(shape) < 0.1) for shape in shapes)
        left[:, -1] = 1.0  # as a floating body's motion, which reaches every rank
        ours = [shared(one, comm) for one in (left, matrix, right)]
        for product, expected in (
            (Product(*ours), left.T @ matrix @ right),
            (Product(ours[0], ours[1], ours[0]), left.T @ matrix @ left),
        ):
            total = shared(np.eye(unknowns), comm)
            total.axpy(1.0, product.formed())
            add = ProductAddition(product, total)
            factors = {id(one): one for one in product[:3]}.values()
            for one in factors:
                one.scale(2.0)
            add()
            for one in factors:
                one.scale(0.5)
            first, last = total.getOwnershipRange()
            starts, columns, values = total.getValuesCSR()
            found = sp.csr_array((values, columns, starts), shape=(last - first, unknowns)).toarray()
            assert np.abs(found - (np.eye(unknowns) + 9 * expected)[first:last]).max(initial=0) < 1e-11, seed


def test_a_product_is_added_with_its_factors_present_values():
    check_random_products(PETSc.COMM_SELF)


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_add_to_each_others_rows(ranks):
    done = python("-m", "mpi4py", __file__, ranks=ranks, PYTHONPATH=str(ROOT / "tests"))
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    check_random_products(PETSc.COMM_WORLD)
