"""The notice for a case whose results differ from an earlier release's, because a default has been corrected."""

from functools import partial

from particlecell.case import silicon
from particlecell.case.active_materials import active_materials
from particlecell.case.case import Case, bpx_of, given_keys, sections_of
from particlecell.case.defaults import value_in
from particlecell.case.keys import unread_keys
from particlecell.case.messages import show
from particlecell.case.structure import SIDES, is_2d_file
from particlecell.case.versions import WITHOUT_HYSTERESIS, earlier_defaults

# The first only scales a column, and the second acts where an earlier release stopped.
_NO_PHYSICS = ("cell.layers", "physics.contact")


def corrected_defaults(case: Case) -> list[str]:
    """One notice, or none."""
    sections = sections_of(case)
    left_out = {*given_keys(case), *unread_keys(sections), *_NO_PHYSICS}
    if not any(silicon.mechanics(partial(value_in, sections), one.section) for one in active_materials(sections)):
        left_out.add(silicon.SWITCH)
    left_out |= {f"{side}.{name}" for side in SIDES for name in WITHOUT_HYSTERESIS if name != "hysteresis"}
    if not sections.physics.mechanics:
        left_out |= {"negative.swelling", "positive.swelling"}
    if "geometry.walls" not in left_out and is_2d_file(sections):
        left_out |= {"geometry.walls"}
    of_the_file = parameters.earlier_defaults() if (parameters := bpx_of(case)) else {}
    if not sections.physics.thermal:
        left_out |= {key for key in of_the_file if key.endswith(".thermal_conductivity")}
    earlier = [
        f"{key} = {show(value)}"
        for key, value in (earlier_defaults(1) | of_the_file).items()
        if key not in left_out and case[key] != value
    ]
    if not earlier:
        return []
    return [f"Note: this case's defaults have been corrected. For earlier releases' physics, set {', '.join(earlier)}."]
