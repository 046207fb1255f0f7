# %% [markdown]
# # Your cell, from BPX or PyBaMM
#
# If you have parameters for a porous-electrode model, you already have a cell for particlecell. In this tutorial you
# load a BPX file, see what geometry is drawn for it, and test it against the curves that the file carries. Then you
# load one of PyBaMM's parameter sets, and check the resolved cell against PyBaMM's own solution. It takes about a
# minute.
#
# `python demos/bpx_cell.py [cell.json]` runs this tutorial, and writes into `results/bpx`. If you name no file, it uses
# an invented cell.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import tutorial
from field_plots import draw_field

import particlecell as pc

file = tutorial.arguments(file=(tutorial.example("example_bpx.json"), "a BPX file")).file
folder = tutorial.start("bpx")

# %% [markdown]
# ## Load the file, and check it
#
# The key `bpx` makes the file's values the case's defaults, so any other key that you set overrides them. We set one:
# [graded diffusion](../docs/checking.md#graded-diffusion) makes a 2-D particle respond as a sphere does, which matters
# when you fit a diffusivity.

# %%
case = pc.Case().with_values({"bpx": file, "geometry.graded_diffusion": True})

# %% [markdown]
# Check every new cell before you solve it. In a terminal you would type `particlecell check cell.toml`, and
# `tutorial.command` does that from here. The command starts by listing each value and where it came from. We print the
# rest, which describes the cell that was drawn.

# %% The mesh of the BPX cell: columns of particles, with a porous separator between them
case.save(folder / "cell.toml")
description = tutorial.command("check", folder / "cell.toml", "-o", folder / "mesh.png")
print(description[description.index("Geometry") :])
tutorial.show(folder / "mesh.png")

# %% [markdown]
# A BPX file has no geometry, only averages. So particlecell draws columns of particles that have the file's
# thicknesses, porosities $\varepsilon$ and surface areas $a$. A sphere of radius $R$ has the surface $3/R$ per volume,
# and a circle only $2/R$, which is why the particles are drawn smaller than the file's. Straight pores also conduct
# better than real ones, so the liquid's conductivity $\kappa$ is scaled until the electrode has the file's transport
# efficiency $B$:
#
# $$
# a = \frac{3 \varepsilon_\text{active}}{R}, \qquad \kappa_\text{effective} = B \kappa
# $$
#
# The lines marked `adjusted` give those factors. **Read the lines marked `Assumed`.** BPX has no mechanics, so the
# swelling and the stiffnesses are guesses until you give your own.
#
# ## Discharge it
#
# With no protocol given, the cell is discharged at 1C to the file's lower voltage limit.

# %% Lithium and stress in the BPX cell, half way through a 1C discharge
result = pc.simulate(case, folder / "1C")
print(f"After {result['Time [s]'][-1]:.0f} s {result.summary['termination']}.")

mesh = pc.read_fields(folder / "1C", time=result["Time [s]"][-1] / 2)
stress = mesh.point_data["von Mises stress [Pa]"] / 1e6
figure, (top, bottom) = plt.subplots(2, figsize=(11, 2.3), sharex=True, layout="constrained")
draw_field(top, mesh, mesh.point_data["Stoichiometry"], "Stoichiometry", negative="Blues", positive="Reds")
draw_field(bottom, mesh, stress, "Von Mises stress [MPa]", negative="magma", positive="magma")
bottom.set_xlabel("Distance from the negative end [µm]")
figure.savefig(folder / "fields.png")

# %% [markdown]
# The lithium shows the two gradients that a DFN has too: from each particle's surface to its core, and from the
# separator to the collector. The stress is what a DFN cannot give you. It is low in the particles' cores, and gathers
# at the necks, where the binder holds particles that are trying to change their size. Its level rests on the assumed
# stiffnesses. The separator is a porous layer, and is left blank here.
#
# ## Test it against the file's own curves
#
# A BPX file may carry measured curves, under `Validation`. `pc.fit` reads them straight from the file, and drives the
# model with their currents. With one evaluation it changes nothing, and so shows the cell as the file describes it.
# With more, it adjusts the keys that you name. We switch heat and mechanics off for this, which makes each run much
# quicker.

# %% The file's two validation curves, with the model before and after the fit
plain = case.with_values({"physics.thermal": False, "physics.mechanics": False})
keys = ["negative.rate_constant", "negative.diffusivity", "positive.diffusivity"]
before = pc.fit(plain, file, keys, evaluations=1, progress=False)
after = pc.fit(plain, file, keys, evaluations=8, output=folder / "fit")

figure, panels = plt.subplots(1, len(after.data), figsize=(10, 3.6), squeeze=False, layout="constrained")
for number, axes in enumerate(panels[0], 1):
    rows = after.series["Data"] == number
    hours = after.series["Time [s]"][rows] / 3600
    axes.plot(hours, after.series["Measured voltage [V]"][rows], "k.", label="the file's curve")
    for found, label in [(before, "nothing fitted"), (after, "fitted")]:
        axes.plot(hours, found.series["Fitted voltage [V]"][rows], label=label)
    axes.set(xlabel="Time [h]", ylabel="Voltage [V]", title=f"{after.series['Current [A]'][rows].mean():.3g} A")
panels[0, 0].legend()
figure.savefig(folder / "voltage.png")

print(f"The error falls from {1e3 * before.rmse:.1f} to {1e3 * after.rmse:.1f} mV RMS.")
for key, value in after.parameters.items():
    print(f"{key} = {value:.3g} ± {after.standard_errors[key]:.1g}, from {before.parameters[key]:.3g}")

# %% [markdown]
# With nothing fitted the voltage is too high, and more so at the higher current, so some resistance is missing. In the
# invented file that is deliberate. Its curves are PyBaMM's solution with half of the file's negative rate constant and
# a third of its positive diffusivity, plus 1 mV of noise. Compare those with the fitted values. The negative
# diffusivity was right to begin with, and it is the least certain of the three, because graphite's flat potential hides
# it.
#
# ## A parameter set of PyBaMM's
#
# `Case.from_pybamm` takes any `ParameterValues`, with whatever changes you have made to them. `Chen2020` describes an
# LG M50.

# %%
os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm  # noqa: E402

parameters = pybamm.ParameterValues("Chen2020")
m50 = pc.Case.from_pybamm(parameters).with_values({"physics.thermal": False, "physics.mechanics": False})

# %% [markdown]
# Without heat and mechanics the two codes describe the same cell, one resolved and one averaged. So they should agree,
# and it is worth seeing that they do before you switch on anything that PyBaMM lacks.

# %% The voltage of Chen2020 at 1C from particlecell and from PyBaMM's DFN, and their difference
resolved = pc.simulate(m50)
dfn = pybamm.Simulation(pybamm.lithium_ion.DFN(), parameter_values=parameters).solve([0, 4000])

time = resolved["Time [s]"][resolved["Time [s]"] < dfn.t[-1]]
gap = 1e3 * (resolved["Voltage [V]"][: len(time)] - dfn["Voltage [V]"](time))
print(f"The discharge lasts {resolved['Time [s]'][-1]:.0f} s here, and {dfn.t[-1]:.0f} s in PyBaMM.")
print(f"The voltages differ by {np.sqrt(np.average(gap**2, weights=np.gradient(time))):.1f} mV RMS.")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
left.plot(resolved["Time [s]"] / 60, resolved["Voltage [V]"], label="particlecell")
left.plot(dfn.t / 60, dfn["Voltage [V]"].entries, "--", label="PyBaMM's DFN")
left.set(xlabel="Time [min]", ylabel="Voltage [V]")
left.legend()
right.plot(time / 60, gap)
right.axhline(0, color="k", linewidth=0.8)
right.set(xlabel="Time [min]", ylabel="particlecell less PyBaMM [mV]")
figure.savefig(folder / "pybamm.png")
print(f"The pictures are in {folder}, and the fit's report is {folder / 'fit' / 'report.html'}")

# %% [markdown]
# On the left the curves can hardly be told apart, so look at the right. The two differ by a few millivolts, out of
# losses of over a hundred. They need not agree exactly, since columns in 2-D only stand in for spheres, and both codes
# have a mesh. [A cell from PyBaMM](../docs/pybamm.md#against-pybamms-dfn) compares other sets, one of which agrees less
# well.
#
# ## What to try next
#
# - Run the script on a BPX file of your own. If it has no validation curves, the script stops at the fit and says so.
#   `particlecell init cell.json` writes a short case for the command line.
# - Switch mechanics on for the M50, and plot `Stack thickness change [m]`. Read the `Assumed` lines first.
# - Set `geometry.kind` to `"packing"`, to draw the same parameters as [random spheres in 3-D](../docs/packings.md).
# - Go on to [pressure and swelling](../docs/tutorials/pressure.md), where the mechanics meets a measurement.
