"""Kernels that workers compile reach the run through the cache."""

import os
import time

import firedrake as fd
import pyop2.global_kernel
import pytest
from firedrake.assemble import get_assembler

from particlecell.solvers.algebra import compiling


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_after_the_first_kernel_this_process_generates_none(monkeypatch):
    space = fd.FunctionSpace(fd.UnitSquareMesh(1, 1), "CG", 1)
    factors = [time.time() + number for number in range(4)]  # no cache has these
    assemblers = [get_assembler(factor * fd.TestFunction(space) * fd.dx) for factor in factors]
    loops = [loop for assembler in assemblers for loop in assembler.parloops(assembler.allocate())]

    generated, done, generate = [], [], pyop2.global_kernel.generate
    monkeypatch.setattr(pyop2.global_kernel, "generate", lambda builder: generated.append(1) or generate(builder))
    monkeypatch.setattr(compiling, "_FROM_CACHE", 0.0)
    compiling.compile_all(loops, space.comm, done.append)
    assert len(generated) == 1
    assert done == sorted(done)
    assert done[-1] == 4
    assert [assembler.assemble().dat.data_ro.sum() for assembler in assemblers] == pytest.approx(factors, rel=1e-12)
