import pytest
from hypothesis import settings

import particlecell as pc
from particlecell import runtime

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("seeded")

runtime.load_firedrake()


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
