# %% [markdown]
# # Sensitivities
#
# A cell has dozens of parameters, and you can measure only a few of them well. Which ones matter? In this tutorial you
# rank six parameters by their effect on the voltage, see when in the discharge each one acts, and check a derivative
# against a second run. It takes about a minute.
#
# `make sensitivities` runs this tutorial, and writes into `results/sensitivities`.

# %%
import matplotlib.pyplot as plt
import numpy as np
import tutorial

import particlecell as pc

folder = tutorial.start("sensitivities")

# %% [markdown]
# ## Choose an outcome and the parameters
#
# We take the cell of [the first tutorial](../docs/tutorials/first-discharge.md), and ask about the mean voltage of its
# discharge, which ends at the time $t_\text{end}$:
#
# $$
# J = \frac{1}{t_\text{end}} \int_0^{t_\text{end}} V \, dt
# $$
#
# The parameters may be properties of the materials, or lengths of the geometry. We fix the time step only so that the
# check at the end compares two runs with the same steps.

# %%
case = pc.Case().with_values({"solver.time_step": 90.0})
keys = [
    "geometry.particle_radius",
    "negative.rate_constant",
    "positive.rate_constant",
    "negative.diffusivity",
    "positive.diffusivity",
    "physics.swelling_scale",
]

# %% [markdown]
# ## Differentiate the run
#
# You could change each parameter a little and run again, which costs a run for each. `pc.sensitivity` instead runs
# once, and then solves the *adjoint* equations backwards in time. That gives the exact derivative
# $\partial J / \partial p$ of the computed run for every parameter $p$, and twenty parameters cost about as much as
# two.
#
# Derivatives in different units cannot be compared. So we multiply each by its parameter, which gives the change in $J$
# for a given *relative* change in $p$:
#
# $$
# \Delta J \approx p \frac{\partial J}{\partial p} \, \frac{\Delta p}{p}
# $$

# %% The change in the mean voltage for 1% more of each parameter
found = pc.sensitivity(case, keys, "mean_voltage", curve=True, output=folder)

effects = {key: 1e3 * 0.01 * case[key] * found.gradient[key] for key in keys}
ranked = sorted(keys, key=lambda key: -abs(effects[key]))
print(f"The mean voltage is {found.value:.4f} V. For 1% more of each parameter, it changes by:")
for key in ranked:
    print(f"  {effects[key]:+.4f} mV  {key}")

figure, axes = plt.subplots(figsize=(7, 2.8), layout="constrained")
axes.barh(ranked, [effects[key] for key in ranked], color=[f"C{keys.index(key)}" for key in ranked])
axes.axvline(0, color="k", linewidth=0.8)
axes.invert_yaxis()
axes.set_xlabel("Change in the mean voltage for 1% more [mV]")
figure.savefig(folder / "ranking.png")

# %% [markdown]
# The radius leads. Larger particles have less surface for their volume and a longer path for diffusion, and in this
# geometry they also make the electrodes thicker, so that 1C is a larger current. The two rate constants come next, so
# this cell loses more to its reactions than to diffusion. Swelling changes the stress and the porosity a great deal,
# but the voltage hardly at all.
#
# One sign may surprise you: faster diffusion in the graphite *lowers* the mean voltage. It delays the cut-off, and the
# extra time is spent at the lowest voltage. So choose an outcome with care. If you want more from the cell, ask about
# `"energy"`.
#
# ## See when each parameter acts
#
# One number hides the timing. `curve=True` also gave us the derivative of the whole voltage curve,
# $\partial V(t) / \partial p$. Unlike the gradient, that does cost more for each further parameter.

# %% The change in the voltage at each time, for 1% more of each parameter
time = found.curve["Time [s]"]
figure, axes = plt.subplots(figsize=(9, 3.8), layout="constrained")
for key in keys:
    axes.plot(time / 60, 1e3 * 0.01 * case[key] * found.curve[key], label=key)
axes.set(xlabel="Time [min]", ylabel="Change in the voltage for 1% more [mV]")
figure.legend(loc="outside right center", frameon=False)
figure.savefig(folder / "curves.png")

# %% [markdown]
# The rate constants act from the first instant. The diffusivities start at zero, because a gradient must first build up
# in the particles, and both grow at the end, where the open-circuit potentials are steep. The graphite's shows only
# there, since elsewhere its potential is too flat for a gradient to cost any voltage.
#
# This picture also tells you what a fit can find. Two parameters whose curves have the same shape can stand in for each
# other, so one discharge can hardly tell them apart, as with the two rate constants here. A parameter whose curve stays
# near zero cannot be found from the voltage at all.
#
# ## Check a derivative
#
# A derivative is a prediction, so test it. We raise one rate constant by 10% and run again. The overpotential depends
# on the logarithm of a rate constant, so we extrapolate in $\ln p$:
#
# $$
# \Delta V(t) \approx p \frac{\partial V(t)}{\partial p} \ln 1.1
# $$

# %% The change in the voltage for a 10% higher rate constant, as predicted and as simulated
key = "negative.rate_constant"
changed = pc.simulate(case.with_values({key: 1.1 * case[key]}))

shared = time[:-1]  # the last row is at the cut-off, whose time has moved
predicted = 1e3 * np.log(1.1) * case[key] * found.curve[key][:-1]
simulated = 1e3 * (np.interp(shared, changed["Time [s]"], changed["Voltage [V]"]) - found.result["Voltage [V]"][:-1])
print(f"The change is up to {abs(simulated).max():.2f} mV, and predicted to {abs(predicted - simulated).max():.2f} mV.")

figure, axes = plt.subplots(figsize=(7, 3.2), layout="constrained")
axes.plot(shared / 60, predicted, "C1", label="predicted by the derivative")
axes.plot(shared / 60, simulated, "k.", label="the difference of two runs")
axes.set(xlabel="Time [min]", ylabel="Change in the voltage [mV]")
axes.legend()
figure.savefig(folder / "check.png")
print(f"Open {folder / 'report.html'}")

# %% [markdown]
# The small gap that remains is the response's curvature, which a first derivative leaves out. With a change of 1% the
# gap would be a hundred times smaller. For the same reason, do not stretch a sensitivity to a factor of two: use [a
# sweep](../docs/tutorials/cluster.md) for that.
#
# ## What to try next
#
# - Ask about `"thickness_change"` or `"peak_stress"` in place of the mean voltage, and see where swelling ranks then.
# - Discharge at 3C. Do the diffusivities gain on the rate constants?
# - Write [an objective of your own](../docs/sensitivities.md#your-own), such as how unevenly the cathode is used.
# - Go on to [a fit](../docs/tutorials/fit.md), which uses these curves to find parameters from a measurement.
