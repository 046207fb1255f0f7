# %% [markdown]
# # Plating in the cold
#
# In a cold, fast charge the negative's potential falls below that of lithium, and metal plates on it. In this tutorial
# you find where and when that begins, and see the plateau by which the metal gives itself away in the rest that
# follows. It needs PyBaMM for the cell's values, and takes about a minute.
#
# `python demos/plating.py` runs this tutorial, and writes into `results/plating`.

# %%
import os

import matplotlib.pyplot as plt
import pandas as pd
import tutorial

import particlecell as pc

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

folder = tutorial.start("plating")

# %% [markdown]
# ## A charge at 0 °C
#
# The cell is PyBaMM's `OKane2022`. We choose the local law, which plates only below 0 V, and let some of the metal
# turn dead. A second run has no plating, to compare with.

# %%
case = pc.Case.from_pybamm(pybamm.ParameterValues("OKane2022")).with_values(
    {
        "physics.thermal": False,
        "physics.mechanics": False,
        "cell.initial_temperature": 273.15,
        "cell.initial_state_of_charge": 0.1,
        "cell.upper_voltage": 4.25,
        "protocol.steps": ["Charge at 1C until 4.2 V", "Hold at 4.2 V for 10 minutes", "Rest for 2 hours"],
    }
)
plating = {"model": "partially reversible", "law": "local", "decay_rate": 2e-5}
runs = {
    "with plating": pc.simulate(case.with_values({"negative.plating": plating}), folder / "plating"),
    "without": pc.simulate(case, folder / "without"),
}

# %% The voltage in the rest with and without plating, and the plated and the dead lithium
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
for name, run in runs.items():
    rest = run.to_dataframe().query("Step == 3")
    minutes = (rest["Time [s]"] - rest["Time [s]"].iloc[0]) / 60
    left.plot(minutes[minutes > 0.5], rest["Voltage [V]"][minutes > 0.5], label=name)
left.set(xlabel="Time at rest [min]", ylabel="Voltage [V]")
left.legend()
plated = runs["with plating"]
for cause, label in (("lithium plating", "all metal"), ("dead lithium", "dead")):
    charge = plated[f"Loss of lithium to negative {cause} [mol]"] * 96485.33 / 3600
    right.plot(plated["Time [s]"] / 60, charge, label=label)
    print(f"{label.capitalize()}: at most {charge.max():.3f} A.h, and {charge[-1]:.3f} A.h at the end.")
right.set(xlabel="Time [min]", ylabel="Lithium [A.h]")
right.legend()
figure.savefig(folder / "plateau.png")

# %% [markdown]
# At rest the metal strips, and its lithium enters the graphite. Until it is gone it holds the negative near 0 V, and so
# holds the cell's voltage up. That is the stripping plateau. Its small steps come from the mesh, whose nodes run out
# of metal one by one. What has turned dead by then is lost. The two runs end apart because the one with plating took
# more charge before it reached 4.2 V.
#
# ## Where it begins
#
# `plating.csv` has each point of the negative's surface, with the time at which it first fell below 0 V.

# %% The negative's surface, coloured by the time at which it begins to plate
wall = pd.read_csv(folder / "plating" / "plating.csv")
first = wall.loc[wall["Onset time [s]"].idxmin()]
print(f"It begins after {first['Onset time [s]'] / 60:.1f} min, {1e6 * first['Depth [m]']:.1f} µm from the separator.")
figure, axes = plt.subplots(figsize=(10, 2.6), layout="constrained")
places = 1e6 * wall["Depth [m]"], 1e6 * wall["X [m]"]
axes.scatter(*places, s=12, color="0.8")
figure.colorbar(axes.scatter(*places, s=12, c=wall["Onset time [s]"] / 60), label="Onset [min]")
axes.set(xlabel="Distance from the separator [µm]", ylabel="Across [µm]")
figure.savefig(folder / "onset.png")
print(f"The pictures are in {folder}, and the run's report is {folder / 'plating' / 'report.html'}")

# %% [markdown]
# The particles beside the separator carry the most current, so they plate first. Any grey point never plates.
#
# ## What to try next
#
# - `python demos/plating_onset.py` does this on a 3-D packing at two stack pressures, beside PyBaMM's DFN.
# - Leave out `"law"`, to get the set's own law, which plates a little at any potential.
# - [Optimise](../docs/optimize.md) the charge's currents, with `plating_margin` as a limit.
# - Read [Ageing](../docs/ageing.md#plating) for the two laws, and for what they leave out.
