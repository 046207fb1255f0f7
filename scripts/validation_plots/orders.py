"""The errors of tests/verification against the size of the elements and of the time steps."""

from collections.abc import Callable

import manufactured
import numpy as np
import test_motion_orders as motion
import test_time_orders as stepping
import test_transport_orders as transport
from helpers import simulate
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from .store import Store
from .style import BLUE, ORANGE, legend_above, page_wide

MARKERS = "os^vDP"
TRANSPORT = {
    "x": "lithium, x",
    "c": "salt, c",
    "phi_e": "electrolyte potential",
    "phi_s": "solid potential",
    "warming": "temperature",
    "reaction": "reaction current",
}
IN_TIME = {"Error in voltage [µV]": 1e6, "Error in temperature [mK]": 1e3, "Error in thickness [pm]": 1e12}


def on_three_meshes(values: dict, squared_errors: Callable) -> dict[str, np.ndarray]:
    """The L2 errors on a test's two meshes, and on the finer of them with its elements halved once more."""
    coarse, middle, fine = manufactured.squared_errors(values, squared_errors, 3)
    return {name: np.sqrt([coarse[name], middle[name], fine[name]]) for name in fine}


def guide(axes: Axes, sizes: np.ndarray, start: float, order: int) -> None:
    """A grey band that falls from `start` at exactly that order."""
    line = start * (sizes / sizes[0]) ** order
    axes.loglog(sizes, line, color="0.87", linewidth=7, zorder=1)
    axes.annotate(f"order {order}", (sizes[-1], line[-1]), (10, -10), textcoords="offset points", color="0.3")
    axes.set_xticks(sizes, [f"{size:g}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.margins(y=0.1)


def falling(axes: Axes, errors: dict[str, np.ndarray], orders: tuple[int, ...]) -> None:
    sizes = 0.5 ** np.arange(3)
    for (name, values), marker in zip(errors.items(), MARKERS, strict=False):
        print(f"Orders of {name}: {np.log2(values[:-1] / values[1:]).round(2)}")
        axes.loglog(sizes, values / values[0], marker=marker, markerfacecolor="none", linewidth=1, label=name)
    for order in orders:
        guide(axes, sizes, 1, order)
    axes.set_xlabel("Element size, relative to the coarsest mesh")
    axes.legend(loc="lower right")


def in_space(store: Store) -> Figure:
    figure = page_wide(3.6)
    left, right = figure.subplots(1, 2, sharey=True)
    errors = store.solved("transport orders", lambda _: on_three_meshes(transport.VALUES, transport.squared_errors))
    falling(left, {label: errors[name] for name, label in TRANSPORT.items()}, (2,))
    errors = store.solved("motion orders", lambda _: on_three_meshes(motion.VALUES, motion.squared_errors_of_mechanics))
    falling(right, errors, (2, 3))
    left.set(title="Electrochemistry and heat", ylabel="L2 error, relative to the coarsest mesh")
    right.set(title="Solids and flow")
    return figure


def in_time(store: Store) -> Figure:
    """Each error is the largest gap to a split run with a quarter of the shortest step, at the times of the tests."""
    finest = store.solved("finest steps", lambda _: simulate(stepping.DISCHARGE, {"solver.time_step": 1.25}))
    figure = page_wide(3.2)
    panels, steps = figure.subplots(1, 3), np.array([20, 10, 5])
    for coupling, colour in (("monolithic", ORANGE), ("split", BLUE)):
        runs = store.solved(f"{coupling} steps", lambda _, coupling=coupling: stepping.halving(coupling))
        for axes, column, (title, factor) in zip(panels, stepping.COLUMNS, IN_TIME.items(), strict=True):
            errors = factor * np.abs(runs[column] - finest[column][::16][8:]).max(axis=1)
            print(f"Orders of {column}, {coupling}: {np.log2(errors[:-1] / errors[1:]).round(2)}")
            axes.loglog(steps, errors, "o-", color=colour, markerfacecolor="none", linewidth=1, label=coupling)
            guide(axes, steps, errors[0], 2 if coupling == "split" else 1)
            axes.set(title=title, xlabel="Time step [s]")
    legend_above(figure, panels[0])
    return figure
