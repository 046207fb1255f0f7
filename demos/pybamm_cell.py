# %% [markdown]
# # A fit to a cycler's file
#
# Published parameters describe the cell that their authors had, and yours will differ. In this tutorial you read a
# cycler's file, see how far one of PyBaMM's parameter sets is from it, fit three values, and judge whether to believe
# them. It takes under a minute.
#
# `make pybamm` runs this tutorial, and writes into `results/pybamm`. For your own cell, add
# `SET=Chen2020 DATA=export.csv`. The file's first discharge must start from a full cell at rest.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import tutorial

import particlecell as pc

given = tutorial.arguments(
    name=("Chen2020", "one of PyBaMM's parameter sets"),
    data=(tutorial.example("data/lg_m50.csv"), "a cycler's file"),
)
folder = tutorial.start("pybamm")

# %% [markdown]
# ## See how the file is read
#
# Our file is a 0.5C discharge of an LG M50, which Brosa Planella, Sheikh and Widanage measured and published in the
# repository brosaplanella/TEC-reduced-model. It is thinned here, but particlecell reads their Digatron export unedited,
# and [those of other cyclers](../docs/data.md) too.
#
# A current with the wrong sign or unit gives a fit that looks plausible and is wrong. So first ask how the file is
# read.

# %% The current and the voltage in the cycler's file
print(tutorial.command("check", "--data", given.data, "-o", folder / "data.png"))
tutorial.show(folder / "data.png")

# %% [markdown]
# Check the columns, the sign, and that the charge is about the cell's capacity, which is 5 A.h here.
#
# ## Choose the part to fit
#
# The model starts from rest at a known state of charge, so the data must too. We take the first discharge, from the
# last row before it. We keep the rest after it as well, because the voltage's slow recovery there shows diffusion with
# no other loss on top. If you know your file's step numbers, `pc.Data(file, step=...)` is a shorter way.

# %%
rows = pc.read_data(given.data)
time, current = rows["Time [s]"], rows["Current [A]"]  # discharge is positive
flowing = abs(current) > 0.01 * abs(current).max()
discharging = flowing & (current > 0)
if not discharging.any():
    raise pc.InputError(f"{given.data} holds no discharge")

first = discharging.argmax()
starts = np.flatnonzero(flowing[1:] & ~discharging[:-1])  # the rows after which another current flows
last = min(starts[starts >= first], default=-1)
part = pc.Data(dict(rows), time=(time[max(first - 1, 0)], time[last]), discharge="positive")

# %% [markdown]
# ## Start from published parameters
#
# Each trial of a fit is a whole run, so we switch off heat and mechanics, which change the voltage little at this rate.

# %%
os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm  # noqa: E402

if given.name not in pybamm.parameter_sets:
    raise pc.InputError(f"PyBaMM has no set {given.name}; it has {', '.join(pybamm.parameter_sets)}")
case = pc.Case.from_pybamm(pybamm.ParameterValues(given.name))
case = case.with_values({"physics.mechanics": False, "physics.thermal": False})

# %% [markdown]
# Once the case is saved, it no longer needs PyBaMM. `particlecell check` describes it. We print its capacity and its
# voltage at rest, which should be near those of the measured cell.

# %% The mesh that is drawn for the parameter set
case.save(folder / "cell.toml")
description = tutorial.command("check", folder / "cell.toml", "-o", folder / "mesh.png")
print(*(line for line in description.splitlines() if line.startswith(("Nominal", "Voltage at rest"))), sep="\n")
tutorial.show(folder / "mesh.png")

# %% [markdown]
# Look at the misfit before you choose what to vary. A fit of one evaluation changes nothing, and so runs the case as it
# stands under the measured current.

# %% The measured voltage, and the model's with nothing fitted
keys = ["negative.full_stoichiometry", "negative.diffusivity", "positive.diffusivity"]
before = pc.fit(case, part, keys, evaluations=1, progress=False)
print(f"Nothing fitted: {1e3 * before.rmse:.1f} mV RMS")

hours, measured = before.series["Time [s]"] / 3600, before.series["Measured voltage [V]"]
figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
axes.plot(hours, measured, "k.", markersize=3, label="measured")
axes.plot(hours, before.series["Fitted voltage [V]"], label="nothing fitted")
axes.set(xlabel="Time [h]", ylabel="Voltage [V]")
axes.legend()
figure.savefig(folder / "before.png")

# %% [markdown]
# The measured cell runs out sooner than the model, and then recovers further. So it may hold less lithium, which is
# `negative.full_stoichiometry`, and more of its lithium is stranded inside the particles when the current stops, which
# points to the diffusivities. Those are our three keys.
#
# ## Fit
#
# The fit minimises the squared misfit of the voltage over the parameters $p$, in units of the noise $\sigma$:
#
# $$
# \chi^2(p) = \sum_k \left( \frac{V(t_k; p) - V_k}{\sigma} \right)^2
# $$
#
# It has the exact derivatives $\partial V(t_k) / \partial p$ of [the last
# tutorial](../docs/tutorials/sensitivities.md), so it needs only a handful of trials.

# %% The fitted voltage beside the measured one, and the misfit that remains
after = pc.fit(case, part, keys, evaluations=10, output=folder / "fit")
print(f"Fitted, in {after.evaluations} trials: {1e3 * after.rmse:.1f} mV RMS")

fitted = after.series["Fitted voltage [V]"]
figure, (top, bottom) = plt.subplots(2, figsize=(7, 5), sharex=True, height_ratios=[2, 1], layout="constrained")
top.plot(hours, measured, "k.", markersize=3, label="measured")
top.plot(hours, fitted, "C1", label="fitted")
top.set_ylabel("Voltage [V]")
top.legend()
bottom.plot(hours, 1e3 * (fitted - measured), "C1.", markersize=3)
bottom.axhline(0, color="k", linewidth=0.8)
bottom.set(xlabel="Time [h]", ylabel="Misfit [mV]")
figure.savefig(folder / "voltage.png")

# %% [markdown]
# The upper panel looks good, as it nearly always does. Judge a fit by the lower one. If the model were right, the
# misfit would be noise, scattered about zero. Here it runs in long waves, so the model lacks something that these three
# keys cannot supply, such as the hysteresis of the silicon in this cell's negative electrode. The one stray point was
# logged just as the current stopped, before the measured voltage had responded.
#
# ## Decide what to believe

# %%
for key, value in after.parameters.items():
    print(f"{key} = {value:.4g} ± {after.standard_errors[key]:.1g}, from {before.parameters[key]:.4g}")
print(f"The correlation of the first two is {after.correlations[keys[0]][keys[1]]:+.2f}.")
for warning in after.warnings:
    print(f"Warning: {warning}")
print(f"Open {folder / 'fit' / 'report.html'}")

# %% [markdown]
# The standard errors assume that the misfit is independent noise. It is not, so they are too small, and the fit warns
# of that. A correlation near 1 or −1 means that the data can trade one key against the other. So read these as values
# that reproduce this one test, and not as properties of the materials. Where a set gives a diffusivity as a function,
# the fitted value is a factor on that function.
#
# `after.case` is the fitted case, ready to simulate. It is also saved, as `fit/fitted.toml`.
#
# ## What to try next
#
# - Test the fitted case on a discharge at another rate, which it has not seen. Then fit both at once, by passing a
#   list.
# - Add `"negative.rate_constant"` to the keys. Does the misfit fall, and what happens to the correlations?
# - Run `make fit`. It fits data that the model made itself, so you can see a misfit that is only noise, and compare the
#   fitted values with the true ones.
# - [Fitting](../docs/fitting.md) covers bounds, and fits to temperature, thickness and force.
