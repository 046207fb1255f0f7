# %% [markdown]
# # Pressure and swelling, against a measured cell
#
# A pouch cell gets thinner as it discharges, and thicker as it charges. If a fixture holds it, that swelling becomes a
# force. In this tutorial you compare a cell's simulated thickness with a measured one, calibrate the one number that
# its parameters lack, and then charge the cell under load. There are eight runs, which take about two minutes in all.
#
# `python demos/pressure.py [FOLDER]` runs this tutorial, and writes into `results/pressure`.

# %%
import enertech
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import tutorial

import particlecell as pc

data = tutorial.arguments(data=(enertech.OWN_DATA, "the folder of the Enertech cell")).data
enertech.check_data(data)
folder = tutorial.start("pressure")

# %% [markdown]
# ## The cell
#
# The Enertech cell is a 2.28 A.h pouch cell of graphite and LCO, with 34 layers. Ai et al. published its parameters,
# with each material's swelling and stiffness, and Rieger et al. measured its thickness. [A real
# cell](../docs/real-cell.md#the-data) gives the sources. `enertech.py` reads the measurements, and holds three more of
# the published values. A run solves one layer, and `Stack thickness change [m]` is the change of all 34.

# %%
case = pc.Case.load(data / "cell.toml").with_values(enertech.BEYOND_BPX | {"output.fields": 1})

# %% [markdown]
# ## A discharge with nothing fitted


# %% Voltage, temperature and thickness at 0.5C with nothing fitted, beside the measurements
def discharge(cell, rate, name):
    return pc.simulate(cell.with_values({"protocol.steps": [f"Discharge at {rate}C until 3 V"]}), folder / name)


def thickness(result):
    return 1e6 * result["Stack thickness change [m]"]  # µm


first = discharge(case, 0.5, "nothing-fitted")
measured, warming = enertech.Measured.read(data, 0.5), first["Volume-averaged cell temperature [K]"]

figure, panels = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
panels[0].plot(*measured.voltage, color="0.7", linewidth=3, label="measured")
panels[1].plot(*measured.warming, color="0.7", linewidth=3)
panels[2].plot(*enertech.LAST_THICKNESS[0.5], "o", color="0.5")
curves = {
    "Voltage [V]": first["Voltage [V]"],
    "Temperature rise [K]": warming - warming[0],
    "Thickness change [µm]": thickness(first),
}
for axes, (label, values) in zip(panels, curves.items(), strict=True):
    axes.plot(first["Time [s]"], values, label="particlecell")
    axes.set(xlabel="Time [s]", ylabel=label)
panels[0].legend()
figure.savefig(folder / "nothing-fitted.png")

# %% [markdown]
# The voltage follows the measurement until near the end, where the published parameters give the cell too much
# capacity. They do so in PyBaMM too. The temperature rise has the right size. But the grey dot on the right is the
# measured thickness, and the model has only a third of that change.
#
# ## Calibrate the direction of the swelling
#
# The factor of three is a clue. The parameters say how much a particle's *volume* changes, by a ratio $g$, and by
# default it changes equally in all directions. Only a third of it then goes into the thickness, and the rest goes
# sideways into the pores. Real graphite is made of flakes that calendering has laid flat, and they swell mostly across
# their planes. The key `swelling_alignment`, $a$, says how far that is so:
#
# $$
# \text{stretch through the thickness} = g^{a + (1 - a)/3}, \qquad \text{stretch across it} = g^{(1 - a)/3}
# $$
#
# The thickness is nearly linear in $a$. So one more run, with $a = 1$, tells us which value the measurement asks for.


# %%
def at_the_measurement(result, rate):
    time, _ = enertech.LAST_THICKNESS[rate]
    return np.interp(time, result["Time [s]"], thickness(result))


flat = discharge(case.with_values({"negative.swelling_alignment": 1.0}), 0.5, "alignment=1")
at_0, at_1, target = at_the_measurement(first, 0.5), at_the_measurement(flat, 0.5), enertech.LAST_THICKNESS[0.5][1]
wanted = (target - at_0) / (at_1 - at_0)
alignment = float(np.clip(wanted, 0, 1))
calibrated = case.with_values({"negative.swelling_alignment": alignment})
print(f"An alignment of 0 gives {at_0:.1f} µm, and 1 gives {at_1:.1f} µm.")
print(f"The measured {target:.1f} µm asks for {wanted:.2f}, and we take {alignment:.2f}.")

# %% [markdown]
# The measurement asks for a little more than the largest value that exists, so some error remains. Take the value as a
# calibration of this geometry, and not as a measurement of the graphite's texture.
#
# A calibration is only worth something if it predicts a case that it has not seen. We have two: 1C and 2C.

# %% The calibrated cell's thickness at three rates, with the measured values as dots
runs = {0.5: flat if alignment == 1 else discharge(calibrated, 0.5, "0.5C")}
runs |= {rate: discharge(calibrated, rate, f"{rate}C") for rate in (1, 2)}

figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
for rate, run in runs.items():
    role, (time, value) = "calibrated" if rate == 0.5 else "predicted", enertech.LAST_THICKNESS[rate]
    (line,) = axes.plot(run["Time [s]"], thickness(run), label=f"{rate}C, {role}")
    axes.plot(time, value, "o", color=line.get_color())
    print(f"{rate}C: {at_the_measurement(run, rate):.1f} µm {role}, and {value:.1f} µm measured")
axes.set(xlabel="Time [s]", ylabel="Thickness change [µm]")
axes.legend()
figure.savefig(folder / "thickness.png")

# %% [markdown]
# Each curve passes a few micrometres above its dot. The curves are not straight, because graphite takes in lithium in
# stages, and its volume hardly changes in the middle one. At 2C that plateau is smeared out, since different depths of
# the electrode reach it at different times.
#
# ## Charge it under load
#
# Now we hold the cell in four ways. Three are constant pressures, as from a weight. The fourth is a bolted fixture,
# which acts as a spring: its pressure $P$ rises from the preload $P_0$ as one layer thickens by $\Delta$.
#
# $$
# P = P_0 + k \Delta
# $$
#
# Our stiffness $k$ comes to 0.14 kN/µm for the whole cell, about that of four M4 steel bolts 50 mm long.
#
# The charge starts from empty. By default a cell has its given dimensions, and no stress, in the state in which it
# starts. We want the same cell as above, so `reference_stoichiometry` says that those are the dimensions when it is
# full.

# %%
empty = calibrated.with_values(
    {
        "cell.initial_state_of_charge": 0.0,
        "negative.reference_stoichiometry": case["negative.full_stoichiometry"],
        "positive.reference_stoichiometry": case["positive.full_stoichiometry"],
        "protocol.steps": ["Charge at 1C until 4.2 V"],
        "solver.time_step": 120.0,  # the runs differ by less than a step's error, so all take the same steps
    }
)
loads = {
    "0.1 MPa": {"boundary.stack_pressure": 0.1e6},
    "1 MPa": {"boundary.stack_pressure": 1e6},
    "5 MPa": {"boundary.stack_pressure": 5e6},
    "stiff fixture": {"boundary.stack_pressure": 0.1e6, "boundary.top": "spring", "boundary.fixture_stiffness": 2e12},
}

# %% [markdown]
# We follow the force, the separator's pores, and the plating margin: the lowest $\phi_s - \phi_e$ on the graphite,
# below zero of which lithium can plate. The table compares the four at the last time step that they share.

# %% Force, the separator's porosity and the plating margin during a 1C charge under four loads
face = case["cell.electrode_area"] / case["cell.layers"]
charges = {}
for name, load in loads.items():
    run = pc.simulate(empty.with_values(load), folder / name.replace(" ", "-"))
    columns = {
        "Pressure [MPa]": run["Stack pressure [Pa]"] / 1e6,
        "Force [kN]": run["Stack pressure [Pa]"] * face / 1e3,
        "Separator's porosity": run["X-averaged separator porosity"],
        "Thickness change [µm]": thickness(run),
        "Plating margin [mV]": 1e3 * run["Minimum plating margin [V]"],
    }
    charges[name] = pd.DataFrame(columns, index=run["Time [s]"])

figure, panels = plt.subplots(2, 2, figsize=(10, 5.6), sharex=True, layout="constrained")
for axes, column in zip(panels.flat, list(columns)[1:], strict=True):
    for name, charge in charges.items():
        axes.plot(charge[column], label=name)
    axes.set_ylabel(column)
panels[1, 1].legend()
figure.supxlabel("Time [s]", size=10)
figure.savefig(folder / "pressure.png")

last = max(set.intersection(*(set(charge.index) for charge in charges.values())))
table = pd.DataFrame({name: charge.loc[last] for name, charge in charges.items()})
table.loc["End of the charge [s]"] = [charge.index[-1] for charge in charges.values()]
table.to_csv(folder / "table.csv")
print(f"After {last / 60:.0f} minutes:\n{table.to_string(float_format='{:.4g}'.format)}")
print(f"The pictures and this table are in {folder}")

# %% [markdown]
# - **The force** in the fixture follows the graphite's stages, and ends above that of the heaviest weight.
# - **The separator** is the softest layer, so its pores take most of the squeeze. Under a constant load its porosity
#   stays where the load put it. In the fixture it falls as the force rises.
# - **The thickness** changes alike under all three weights, since it is counted from the loaded cell. The fixture holds
#   back about a fifth of it.
# - **The plating margin** is four curves on top of each other. You might expect narrower pores to bring plating nearer.
#   But the separator holds only a few per cent of this cell's resistance in the liquid, and loses only a few per cent
#   of its porosity.
#
# These loads were not measured on this cell. The results rest on the [default
# separator](../docs/case.md#a-separator-that-bears-load), which is elastic and does not creep as real ones do.
#
# ## What to try next
#
# - Lower `separator.youngs_modulus`, as a rough stand-in for creep, and see how far the porosity falls.
# - Raise the fixture's stiffness to 1e13. The separator is then pressed onto the particles, and the run says when and
#   where they first [touch](../docs/contact.md).
# - If you have a gauge's record of thickness or force, [`pc.fit`](../docs/fitting.md) can find the alignment from it.
# - Read [A real cell](../docs/real-cell.md) for the errors at all three rates, beside PyBaMM's.
