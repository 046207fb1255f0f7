# %% [markdown]
# # How much silicon?
#
# Silicon holds ten times the lithium of graphite, so a little of it makes the negative electrode much thinner. But it
# nearly quadruples its volume as it fills. In this tutorial you add more and more of it to one cell, and weigh the
# capacity that you gain against the swelling, the force on the fixture and the pores that close. There are four runs,
# which take about a minute in all.
#
# `python demos/silicon.py` runs this tutorial, and writes into `results/silicon`.

# %%
import matplotlib.pyplot as plt
import pandas as pd
import tutorial

import particlecell as pc

folder = tutorial.start("silicon")

# %% [markdown]
# ## The cell
#
# The cell is an invented one, with the paper's graphite and NMC. It starts empty, in a fixture that is tightened to
# 0.5 MPa and acts as a spring. Silicon is drawn empty, so every design has the same porosity before its first charge.

# %%
case = pc.Case().with_values(
    {
        "negative.particle_radius": 5e-6,
        "negative.porosity": 0.35,
        "negative.active_fraction": 0.6,
        "negative.thickness": 50e-6,
        "positive.particle_radius": 5e-6,
        "positive.porosity": 0.3,
        "positive.thickness": 30e-6,
        "cell.initial_state_of_charge": 0.0,
        "boundary.top": "spring",
        "boundary.stack_pressure": 0.5e6,
        "boundary.fixture_stiffness": 1e12,
        "physics.thermal": False,
        "output.fields": 5,
    }
)
silicon = {
    "particle_radius": 1.5e-6,
    "maximum_concentration": 311000.0,
    "empty_stoichiometry": 0.02,
    "full_stoichiometry": 0.8,
    "diffusivity": 1e-14,
    "open_circuit_potential": "0.09 + 0.6 * exp(-30 * x) + 0.4 * exp(-3 * x) - 0.15 * exp(20 * (x - 1))",
}
shares = [0.0, 0.02, 0.05, 0.1]
charge = "Charge at 0.5C until 4.1 V"

# %% [markdown]
# A material that holds this much lithium is [taken for silicon](../docs/blends.md#silicon): it swells by 280% when
# full, and yields at 1 GPa. The run says so.
#
# ## The same capacity in less space
#
# We keep the positive electrode, and make the negative just thick enough to hold the same lithium as before.


# %%
def held(keys):
    """The lithium in a unit of a material's volume, between empty and full."""
    return keys["maximum_concentration"] * (keys["full_stoichiometry"] - keys["empty_stoichiometry"])


def design(share):
    graphite = {name: case[f"negative.{name}"] for name in silicon}
    gain = 1 + share * (held(silicon) / held(graphite) - 1)
    values = {"negative.thickness": case["negative.thickness"] / gain, "protocol.steps": [charge]}
    return case.with_values(values | ({"negative.materials.silicon": silicon | {"share": share}} if share else {}))


designs = {share: design(share) for share in shares}
runs = {share: pc.simulate(one, folder / f"{100 * share:g}-percent") for share, one in designs.items()}


# %% The thickness, the fixture's pressure and the negative electrode's porosity during a charge, for each share
def porosity(run):
    """Of the negative electrode, at each time."""
    slices = pd.DataFrame(run.elements).query("Layer == 'negative'")
    volumes = slices.groupby("Time [s]").sum(numeric_only=True).filter(like="volume [m3]")
    return (volumes["Electrolyte volume [m3]"] / volumes.sum(axis=1)).to_numpy()


figure, panels = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for share, run in runs.items():
    curves = {
        "Thickness change [µm]": 1e6 * run["Cell thickness change [m]"],
        "Pressure [MPa]": run["Stack pressure [Pa]"] / 1e6,
        "Negative electrode's porosity": porosity(run),
    }
    for axes, (label, values) in zip(panels, curves.items(), strict=True):
        axes.plot(-run["Discharge capacity [A.h]"], values, label=f"{share:.0%} silicon")
        axes.set(xlabel="Charge [A.h/m²]", ylabel=label)
panels[2].legend()
figure.savefig(folder / "charge.png")

# %% [markdown]
# Silicon's potential lies above graphite's, so it takes the first lithium, and most of the swelling comes early.
#
# ## The trade


# %% Capacity per volume, the fixture's pressure and the porosity at the end of the charge, against the share of silicon
def summary(one, run):
    layers = ("negative_collector", "negative", "positive", "positive_collector")
    empty = sum(one[f"{layer}.thickness"] for layer in layers) + one["geometry.separator_thickness"]
    capacity, swelling = -run["Discharge capacity [A.h]"][-1], run["Cell thickness change [m]"][-1]
    return {
        "Negative electrode, empty [µm]": 1e6 * one["negative.thickness"],
        "Capacity [A.h/l]": capacity / (empty + swelling) / 1e3,
        "Swelling [µm]": 1e6 * swelling,
        "Pressure at the end [MPa]": run["Stack pressure [Pa]"][-1] / 1e6,
        "Its porosity at the end": porosity(run)[-1],
    }


table = pd.DataFrame([summary(designs[share], runs[share]) for share in shares], index=shares)
table.to_csv(folder / "table.csv", index_label="Share of silicon")
print(table.rename(index="{:.0%}".format).T.to_string(float_format="{:.3g}".format))

figure, panels = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
shown = {"Capacity [A.h/l]": None, "Pressure at the end [MPa]": None, "Its porosity at the end": "Porosity at the end"}
for axes, (column, label) in zip(panels, shown.items(), strict=True):
    axes.plot(100 * table.index, table[column], "o-")
    axes.set(xlabel="Silicon's share of the active volume [%]", ylabel=label or column)
figure.savefig(folder / "trade.png")
print(f"The pictures and this table are in {folder}")

# %% [markdown]
# - **The capacity** per volume is that of the charged cell, with both collectors. It rises ever more slowly, since the
#   other layers stay as they are and the swelling takes back some of the space.
# - **The pressure** rises with the swelling. A module's frame has to carry it. The step from 0 to 2% is overstated,
#   since so little silicon is drawn as a thin flake, whose swelling all goes into the thickness.
# - **The pores** of the negative electrode hold their own at first, since the silicon pushes the graphite apart. With
#   more of it, it fills them.
#
# These cells are [columns](../docs/blends.md#how-a-blend-is-drawn), in which each material has its true volume but not
# its true shape. Trust the trends, and calibrate `swelling_alignment` against a measured thickness before you trust a
# number.
#
# ## What to try next
#
# - Start from a higher `negative.porosity`, and see how much of the gain is left.
# - Add a share of 0.2. If particles [touch](../docs/contact.md), the run says when and where.
# - Set `geometry.kind = "packing"`, in which the silicon lies among the graphite in 3-D. That takes far longer.
# - Give the silicon [hysteresis](../docs/blends.md#hysteresis), add a discharge, and compare the energies.
