"""The process's environment: threads, the kernel cache, and whether Firedrake is there."""

import gc
import hashlib
import importlib.util
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from particlecell.errors import MissingFiredrakeError


def set_defaults() -> None:
    """Set what Firedrake reads as it loads, unless the user has."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("LOOPY_NO_CACHE", "1")  # Firedrake caches the finished kernels; loopy's own only costs time
    if "FIREDRAKE_CACHE_DIR" not in os.environ:
        caches = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        home = Path(os.environ.get("PARTICLECELL_HOME") or caches / "particlecell")
        # Kernels are compiled for the processor at hand, and a cluster's nodes may differ but share a home.
        cache = home / f"kernels-{_processor_key()}"
        nearest = next(folder for folder in (cache, *cache.absolute().parents) if os.path.exists(folder))
        if os.access(nearest, os.W_OK):
            os.environ["FIREDRAKE_CACHE_DIR"] = str(cache)


def _processor_key() -> str:
    try:
        with open("/proc/cpuinfo") as lines:
            features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    except OSError:
        features = ""
    return hashlib.sha256(f"{platform.machine()} {features}".encode()).hexdigest()[:8]


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Generating kernels makes millions of long-lived objects, which Python would scan again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def solving() -> Iterator[None]:
    """Around a public call's work, which may import Firedrake."""
    with rare_garbage_collection():
        load_firedrake()
        with importlib.import_module("pyadjoint").stop_annotating():  # a tape of the caller's own is left alone
            yield


def launcher_rank() -> int | None:
    """This process's rank as an MPI launcher gave it, which is known without starting MPI."""
    for name in ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"):
        if name in os.environ:
            return int(os.environ[name])
    return None


def wait_for_all_ranks() -> None:
    """Before an error exit: a launcher kills all ranks when one fails, perhaps before rank 0 has said why."""
    if launcher_rank() is not None and importlib.util.find_spec("mpi4py"):
        importlib.import_module("mpi4py.MPI")  # MPI's own shutdown waits for every rank


def abort_all_ranks() -> None:
    """After an unexpected error: other ranks would wait for this one for ever."""
    if (mpi := sys.modules.get("mpi4py.MPI")) and mpi.COMM_WORLD.size > 1:
        mpi.COMM_WORLD.Abort(1)


def load_firedrake() -> None:
    """Import Firedrake, which must be the one to start PETSc, or say how to get it."""
    if importlib.util.find_spec("firedrake") is None:
        raise MissingFiredrakeError(
            "Solving needs Firedrake, and this Python has none. On Debian, run `make install` in a clone of "
            "particlecell, which builds it in 15 to 25 minutes, and then use .venv/bin/particlecell there. Elsewhere, "
            "follow https://www.firedrakeproject.org/install.html and install particlecell into that environment."
        )
    # PETSc would take the program's arguments for its own, and complain of them at exit.
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        importlib.import_module("firedrake")
    finally:
        sys.argv = arguments
