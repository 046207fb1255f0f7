"""The heights of a cell's five layers, in metres."""

from collections.abc import Mapping

from particlecell.case.schema import Sections
from particlecell.case.structure import SIDES


def layer_heights(case: Sections, thicknesses: Mapping[str, float] | None = None) -> tuple[float, ...]:
    """Where the negative electrode, the separator and the positive electrode start, then its end and the top.

    `thicknesses` are those of the electrodes whose `thickness` key does not set them.
    """
    thickness = {side: getattr(case, side).thickness for side in SIDES} | dict(thicknesses or {})
    first = case.negative_collector.thickness
    second = first + thickness["negative"]
    third = second + case.geometry.separator_thickness
    fourth = third + thickness["positive"]
    return first, second, third, fourth, fourth + case.positive_collector.thickness
