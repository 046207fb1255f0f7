import os

import pytest
from hypothesis import settings

import particlecell as pc
from particlecell import runtime

os.environ["PARTICLECELL_MESHES"] = ""  # so that each test makes its own mesh
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("seeded")

# Under pytest-xdist each row of files goes to one worker. Files that need the same kernels share a row, so that two
# workers do not compile them at once. The longest rows come first, and any other file is a row of its own after them.
GROUPS = (
    ("each_kind", "fields", "compiling", "shared_files"),
    ("each_source",),
    ("gradients", "protocol_gradients", "sensitivity", "fit", "reduced_functional", "optimize", "gradient_restart"),
    ("shape_gradients",),
    ("scans", "three_dimensions", "scaling", "own_meshes", "layers", "bpx_cells", "stored_runs", "demos"),
    ("smooth_cells", "smooth_walls"),
    ("real_mechanics", "mechanics_demos"),
    ("porous_binder",),
    ("solids", "flow", "load_bearing", "particle_stress"),
    ("own_physics", "extensions"),
    ("blended_cells", "hysteresis"),
    ("contact", "yielding", "touching_materials"),
    ("ageing", "skipped_cycles"),
    ("impedance",),
    ("time_orders", "balances"),
    ("tutorials",),
    ("restart",),
    ("cycling",),
    ("solvers",),
    ("boundaries",),
    ("column",),
)


def pytest_sessionstart(session):
    # The process that starts pytest-xdist's workers must not start MPI, or they would take themselves for its ranks.
    if not session.config.pluginmanager.has_plugin("dsession"):
        runtime.load_firedrake()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.path.parent.name == "verification":
            item.add_marker(pytest.mark.slow)
        if item.path.parent.name == "validation":
            item.add_marker(pytest.mark.lengthy)
    if hasattr(config, "workerinput"):
        items.sort(key=place_in_groups)
        for item in items:
            row, _ = place_in_groups(item)
            item.add_marker(pytest.mark.xdist_group(GROUPS[row][0] if row < len(GROUPS) else item.path.stem))


def place_in_groups(item):
    name = item.path.stem.removeprefix("test_")
    return next(((row, names.index(name)) for row, names in enumerate(GROUPS) if name in names), (len(GROUPS), 0))


@pytest.fixture(scope="session", autouse=True)
def quick_compiling():
    with runtime.rare_garbage_collection():
        yield


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """The small coupled case, solved directly on one rank: its result and its folder."""
    from helpers import SMALL

    folder = tmp_path_factory.mktemp("small")
    return pc.simulate(SMALL, folder), folder
