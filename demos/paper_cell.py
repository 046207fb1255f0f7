# %% [markdown]
# # A first discharge
#
# In this tutorial you discharge a cell at 1C, plot its curves, and then look inside it: at the lithium in each
# particle, the salt in each pore, and the stress that swelling causes. The run takes about 12 seconds, and half a
# minute more the first time, while its kernels compile.
#
# `make demo` runs this tutorial, and writes into `results/paper`.

# %%
import matplotlib.pyplot as plt
import tutorial
from field_plots import draw_field

import particlecell as pc

folder = tutorial.start("paper")

# %% [markdown]
# `tutorial` and `field_plots` are two short files in `demos/`. The first makes an empty folder for the results, and the
# second draws fields with Matplotlib. Everything that starts with `pc.` is particlecell itself.
#
# ## The case
#
# A *case* describes a cell and what to do with it. With no arguments you get the cell of Wang and Garikipati: a chain
# of graphite particles and a chain of NMC particles, with the fibres of a separator between them. Each value has a key,
# and is in SI units.

# %%
case = pc.Case()
for key in ["geometry.particle_radius", "geometry.porosity", "positive.diffusivity", "protocol.steps"]:
    print(f"{key} = {case[key]}")

# %% [markdown]
# ## The run
#
# A porous-electrode model, such as PyBaMM's DFN, replaces the electrode by averages: a porosity, a tortuosity and one
# typical particle at each depth. Here the particles and pores are meshed. Lithium diffuses in each particle, salt
# diffuses and migrates in the liquid around them, and the two meet on the particles' surface, where the current is
#
# $$
# i = 2 i_0 \sinh\frac{F \eta}{2RT}, \qquad \eta = \phi_s - \phi_e - U(x)
# $$
#
# Here $\phi_s$ and $\phi_e$ are the potentials of solid and liquid, and $U$ is the open-circuit potential at the local
# stoichiometry $x$, the share of the sites that hold lithium. As $x$ changes, a particle swells or shrinks, and pushes
# on its neighbours and on the liquid. `simulate` solves [all of this](../docs/model.md) together with the temperature.

# %%
result = pc.simulate(case, folder)

temperature = result["Volume-averaged cell temperature [K]"]
print(f"After {result['Time [s]'][-1]:.0f} s {result.summary['termination']}.")
print(f"The cell gave {result['Discharge capacity [A.h]'][-1]:.2f} A.h.")
print(f"It warmed by {temperature[-1] - temperature[0]:.1f} K.")

# %% [markdown]
# A result is a dictionary of NumPy arrays, with PyBaMM's names. The capacity is large because the default electrode
# area is 1 m². `plot` draws the usual curves:

# %% Voltage, current, temperature, plating margin, thickness change and peak stress during the discharge
figure = result.plot()
figure.savefig(folder / "curves.png")

# %% [markdown]
# - **The voltage** starts below the open-circuit voltage, because the first row is already under load.
# - **The temperature** only rises, because this cell is insulated. `boundary.heat_transfer` would cool it.
# - **The plating margin** is the lowest $\phi_s - \phi_e$ anywhere on the graphite. Lithium can plate where it is below
#   zero, which is a risk on charge and not here.
# - **The thickness** hardly changes, because the graphite shrinks by about as much as the NMC swells. The wiggles are
#   the small difference between the two, whose swelling is not linear in $x$.
# - **The peak stress** lies at a sharp corner, so it depends on the mesh. Use it to compare runs, and not as a value.
#
# ## Inside the cell
#
# The run has stored snapshots of its fields. `read_fields` returns the one nearest to a time, as a mesh whose
# `point_data` holds an array for each field.

# %% Lithium, salt and stress in the cell, half way through the discharge
mesh = pc.read_fields(folder, time=1800)
fields = mesh.point_data

figure, (top, middle, bottom) = plt.subplots(3, figsize=(10, 4.6), sharex=True, layout="constrained")
draw_field(top, mesh, fields["Stoichiometry"], "Stoichiometry", negative="Blues", positive="Reds")
salt = fields["Electrolyte concentration [mol.m-3]"]
draw_field(middle, mesh, salt, "Salt [mol/m³]", electrolyte="viridis")
stress = fields["von Mises stress [Pa]"] / 1e6
draw_field(bottom, mesh, stress, "Von Mises stress [MPa]", negative="magma", positive="magma", binder="magma")
bottom.set_xlabel("Distance from the negative end [µm]")
figure.savefig(folder / "fields.png")

# %% [markdown]
# The graphite is on the left, and the NMC on the right.
#
# - **Lithium** leaves the graphite through its wetted surface, and diffuses fast enough there to leave each particle
#   nearly even. In the NMC it diffuses more slowly, so the cores lag behind the surface. The half particles next to the
#   separator are furthest ahead, since their flat faces react too and the ions' path to them is shortest.
# - **Salt** builds up where the graphite releases lithium, and is depleted where the NMC takes it. Much of the drop is
#   across the separator, where the ions must wind around the fibres.
# - **Stress** is highest where a particle is bonded to a collector, which does not swell with it. Do not take the level
#   for that of a real particle: this 2-D cell is in plane strain, so its particles cannot swell out of the page. [The
#   real cell](../docs/tutorials/pressure.md) of a later tutorial has no such restraint.
#
# ## The pores change
#
# In a porous-electrode model the porosity is an input. Here it is a result. `result.elements` cuts the cell into slices
# through its thickness, and holds each slice's porosity at each time.

# %% The porosity of each electrode, and the thickness of each layer, against time
minutes, slices = result["Time [s]"] / 60, result.elements

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
for layer, colour in [("negative", "C0"), ("positive", "C3")]:
    porosity = slices["Porosity"][slices["Layer"] == layer].reshape(len(minutes), -1)
    left.plot(minutes, porosity.mean(axis=1), colour, label=f"{layer.capitalize()} electrode")
for layer, colour in [("Negative electrode", "C0"), ("Separator", "C7"), ("Positive electrode", "C3")]:
    thickness = result[f"{layer} thickness [m]"]
    right.plot(minutes, 100 * (thickness / thickness[0] - 1), colour, label=layer)
    print(f"{layer} thickness: {thickness[-1] / thickness[0] - 1:+.2%}")
left.set(xlabel="Time [min]", ylabel="Porosity")
right.set(xlabel="Time [min]", ylabel="Thickness change [%]")
right.legend()
figure.savefig(folder / "porosity.png")

# %% [markdown]
# As the graphite empties, its electrode gets thinner and its pores open. The NMC does the opposite. Both curves have a
# plateau, which comes from the default swelling curve. The electrolyte is sealed in and cannot be compressed, so the
# separator's zone takes up whatever liquid the two electrodes leave over. That is the flow that the report shows.
#
# ## Check the run
#
# The mesh moves, and lithium crosses from one phase to another, but none should be lost. That is worth a check in any
# simulation, and here the total holds to round-off.

# %%
lithium = result["Total lithium in particles [mol]"] + result["Total lithium in electrolyte [mol]"]
print(f"The total lithium changed by at most {abs(lithium / lithium[0] - 1).max():.0e} of itself.")
print(f"Open {folder / 'report.html'}")

# %% [markdown]
# The report has every curve and field, in one file that you can send to a colleague. For ParaView, open `fields.pvd` in
# the same folder.
#
# ## What to try next
#
# - Discharge faster. `case.with_values({"protocol.steps": ["Discharge at 3C until 3 V"]})` returns a changed copy of
#   the case. Look at how much more of the NMC's cores is left unused at the cut-off.
# - Set `physics.swelling_scale` to 0 and then to 2, and compare the two folders with `particlecell report`. Which
#   changes more, the voltage or the porosity?
# - Set `geometry.dimension` to 3 for spheres in place of circles, or run `make demo3d`. It takes about a minute.
# - Go on to [your own cell](../docs/tutorials/your-cell.md).
