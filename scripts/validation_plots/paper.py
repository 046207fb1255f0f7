"""The studies of demos/, beside the values that the paper prints."""

import numpy as np
import radii
import swelling
from matplotlib.figure import Figure
from study import TEMPERATURE, Run, discharge

import particlecell as pc

from .store import Store
from .style import BLUE, GREEN, ORANGE, THEIRS, legend_above, page_wide

PAPER = "the paper"
RISE, SHRINKAGE = 35.0, -0.8  # K and %, which the paper's text gives as approximate
SPECIFIC_AREAS = {6: 0.25, 8: 0.18, 10: 0.15}  # per µm, by the radius in µm


def run_with(store: Store, key: str, value: object, formulation: str = "published") -> Run:
    """A discharge with one key changed. The three studies share the one in which nothing changes."""
    base = pc.Case().with_values({"physics.formulation": formulation})
    name = formulation if base[key] == value else f"{formulation} {key}={value}"
    return store.solved(name, lambda folder: discharge(base, folder, {name: (key, value)})[name])


def thickness(store: Store) -> Figure:
    figure = page_wide(3.1)
    panels = figure.subplots(1, 3)
    for axes, (layer, printed) in zip(panels, swelling.PAPER.items(), strict=True):
        scales = list(printed)
        axes.plot(scales, list(printed.values()), **THEIRS | {"markersize": 8}, label=PAPER)
        for formulation, colour, line in (("published", BLUE, ".-"), ("conservative", ORANGE, ".--")):
            runs = [run_with(store, "physics.swelling_scale", float(scale), formulation) for scale in scales]
            changes = [run.percent_change(run.result[f"{layer} thickness [m]"]) for run in runs]
            print(f"{layer}, {formulation}: {np.round(changes, 3)} %")
            axes.plot(scales, changes, line, color=colour, label=f"particlecell, {formulation}")
        axes.set_xticks(scales, ["0", "β*", "2β*"])
        axes.set(title=layer, xlabel="Swelling")
    panels[0].set_ylabel("Thickness change at SOC 0.3 [%]")
    legend_above(figure, panels[0])
    return figure


def boundaries(store: Store) -> Figure:
    figure = page_wide(3.1)
    voltage, warming, height = figure.subplots(1, 3)
    for label, sides, colour, line in (("Case 1", "fixed", BLUE, "-"), ("Case 2", "free", ORANGE, "--")):
        run = run_with(store, "boundary.sides", sides)
        result, look = run.result, {"color": colour, "linestyle": line, "label": f"{label}, {sides} sides"}
        voltage.plot(result["Time [s]"], result["Voltage [V]"], **look)
        warming.plot(result["Time [s]"], result[TEMPERATURE] - result[TEMPERATURE][0], **look)
        height.plot(result["Time [s]"], 100 * result["Cell thickness change [m]"] / run.height, **look)
    for axes, value in ((warming, RISE), (height, SHRINKAGE)):
        axes.axhline(value, color="black", linestyle=":", label="the paper's value for the discharge")
    voltage.set(xlabel="Time [s]", title="Voltage [V]")
    warming.set(xlabel="Time [s]", title="Temperature rise [K], calibrated")
    height.set(xlabel="Time [s]", title="Cell thickness change [%]")
    legend_above(figure, warming)
    return figure


def particle_radius(store: Store) -> Figure:
    figure = page_wide(3.1)
    area, warming, voltage = figure.subplots(1, 3)
    area.plot(list(SPECIFIC_AREAS), list(SPECIFIC_AREAS.values()), **THEIRS | {"markersize": 8}, label=PAPER)
    for radius, colour in zip(SPECIFIC_AREAS, (GREEN, BLUE, ORANGE), strict=True):
        run = run_with(store, "geometry.particle_radius", radius / 1e6)
        result, found = run.result, radii.measure(run)["Initial specific area [1/µm]"]
        area.plot(radius, found, ".", color=colour, markersize=8, label=f"particlecell, {radius} µm")
        warming.plot(result["Time [s]"], result[TEMPERATURE] - result[TEMPERATURE][0], color=colour)
        voltage.plot(result["Time [s]"], result["Voltage [V]"], color=colour)
    area.set(xlabel="Particle radius [µm]", xticks=list(SPECIFIC_AREAS), ylim=(0, 0.27), title="Specific area [1/µm]")
    warming.set(xlabel="Time [s]", title="Temperature rise [K]")
    voltage.set(xlabel="Time [s]", title="Voltage [V]")
    legend_above(figure, area)
    return figure
