"""How much a quantity will gain in later cycles, from what it gained in two earlier ones."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from particlecell.geometry.simplices import Array


class Sample(NamedTuple):
    cycle: int
    gains: Mapping[str, float]  # of each quantity, in that one cycle


def predicted_gains(samples: Sequence[Sample], count: int) -> dict[str, Array]:
    """In each of so many cycles after the last sample.

    A gain that shrinks keeps its inverse square on a straight line. That is exact for a film whose growth is limited by
    a reaction, by diffusion or by both. Any other gain is kept on a straight line itself.
    """
    *others, last = samples
    # Two samples that lie close together would magnify their own errors.
    first = next((one for one in reversed(others) if 3 * (last.cycle - one.cycle) >= count), others[0])
    onward, found = np.arange(1, count + 1) / (last.cycle - first.cycle), {}
    for name, now in last.gains.items():
        then = first.gains[name]
        shrinks = 0 < now * then < then**2
        found[name] = now / np.sqrt(1 + (1 - (now / then) ** 2) * onward) if shrinks else now + (now - then) * onward
    return found
