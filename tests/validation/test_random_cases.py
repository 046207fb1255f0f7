"""Two hundred random cases finish, or name a physical cause."""

import json
import re
from collections import Counter

import random_cases
from helpers import measured, python

CAUSES = (
    "salt is used up|full of lithium|run out of lithium|is about to meet|touch|presses on|"
    "has lost all but|squeezed|have all but closed|temperature is"
    "|more steeply than the mesh|faster than the mesh|no shape of the cell"
)


def test_nearly_all_finish_and_the_rest_name_their_cause():
    outcomes = []
    for first in range(0, 200, 10):
        done = python(random_cases.__file__, *range(first, first + 10))
        assert done.returncode == 0, done.stderr
        outcomes += map(json.loads, done.stdout.splitlines())
    stopped = {one["seed"]: one["termination"] for one in outcomes if not one["finished"]}
    print(Counter(one["geometry"] for one in outcomes), *stopped.items(), sep="\n")
    assert len(outcomes) == 200
    assert all(one["finite"] for one in outcomes)
    assert all(re.search(CAUSES, text) and not re.search("Traceback|DIVERGED", text) for text in stopped.values())
    assert measured("share that finishes", 1 - len(stopped) / len(outcomes)) >= 0.98
    assert measured("largest drift of the lithium", max(one["drift"] for one in outcomes)) < 1e-8
