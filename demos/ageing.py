# %% [markdown]
# # Ageing on the shelf and in use
#
# A film, the SEI, grows on the negative particles. It takes lithium from the cell, adds resistance, and fills the
# pores. In this tutorial you store a cell for a year, and then cycle it until it is worn out. It needs PyBaMM for the
# cell's values, and takes about four minutes.
#
# `python demos/ageing.py` runs this tutorial, and writes into `results/ageing`.

# %%
import os

import matplotlib.pyplot as plt
import pandas as pd
import tutorial

import particlecell as pc

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

folder = tutorial.start("ageing")

# %% [markdown]
# ## A year on the shelf
#
# PyBaMM's set `OKane2022` describes a 5 A.h cell with values for its SEI. They come along with the rest, and the film
# grows once you name its law. The set's own swelling of the positive is far too large, so we take a measured curve.

# %%
case = pc.Case.from_pybamm(pybamm.ParameterValues("OKane2022")).with_values(
    {
        "negative.sei.model": "solvent-diffusion limited",
        "positive.swelling": "nmc811_swelling(x)",
        "physics.thermal": False,
        "output.fields": 2,
    }
)
shelf = case.with_values({"protocol.steps": ["Rest for 365 days"]})
stored = {
    celsius: pc.simulate(shelf.with_values({"cell.initial_temperature": 273.15 + celsius}), folder / f"{celsius}-C")
    for celsius in (25, 45)
}


# %% The film's thickness, the negative electrode's porosity and the cell's thickness over a year at 25 and 45 °C
def porosity(run):
    slices = pd.DataFrame(run.elements).query("Layer == 'negative'")
    return slices.groupby("Time [s]")["Porosity"].mean().to_numpy()


figure, panels = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for celsius, run in stored.items():
    curves = {
        "SEI thickness [nm]": 1e9 * run["X-averaged negative SEI thickness [m]"],
        "Negative electrode's porosity": porosity(run),
        "Thickness change [µm]": 1e6 * run["Cell thickness change [m]"],
    }
    for axes, (label, values) in zip(panels, curves.items(), strict=True):
        axes.plot(run["Time [s]"] / 86400, values, label=f"{celsius} °C")
        axes.set(xlabel="Time [days]", ylabel=label)
    lost = run["Loss of lithium to negative SEI [mol]"][-1] * 96485.33 / 3600
    print(f"At {celsius} °C the film takes {lost:.3f} A.h of lithium. The year took {run.summary['steps']} steps.")
panels[0].legend()
figure.savefig(folder / "shelf.png")

# %% [markdown]
# The solvent must cross the film, so the film grows with the root of time. It pushes the particles' walls out into
# the pores, and the particles apart. The curves at 45 °C bend after about 130 days, once the particles
# [press on the cell's side](../docs/contact.md) and can only grow upwards. The run warns of that.
#
# ## Until it is worn out
#
# Now we cycle the cell at 45 °C, with a film that grows fast enough to end its life. Every 200th cycle is a slow
# check-up, and the run ends at the first check-up that gives under 90% of the first one's capacity.
#
# With `skip_cycles`, the run solves a few cycles and extrapolates across those between. Mechanics is off, for speed.

# %%
charge = ["Charge at 0.5C until 4.2 V", "Hold at 4.2 V until C/20"]
life = case.with_values(
    {
        "physics.mechanics": False,
        "cell.initial_temperature": 318.15,
        "cell.initial_state_of_charge": 0.1,
        "negative.sei.solvent_diffusivity": 6e-20,
        "protocol.steps": [*charge, "Discharge at 1C until 2.5 V"],
        "protocol.check_up": [*charge, "Discharge at C/10 until 2.5 V"],
        "protocol.check_up_every": 200,
        "protocol.end_capacity": 0.9,
        "protocol.repeat": 2000,
        "protocol.skip_cycles": True,
    }
)
cycled = pc.simulate(life, folder / "life")
cycles = pd.DataFrame(cycled.cycles)
print(f"{cycled.summary['termination'].capitalize()}. Of those cycles, {cycles['Solved'].sum()} have rows.")

# %% The capacity of each cycle and of the check-ups, and the lithium that the film has taken
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
usual, check_ups = cycles[cycles["Check-up"] == 0], cycles[cycles["Check-up"] == 1]
left.plot("Cycle", "Discharge capacity [A.h]", "-", data=usual, label="at 1C")
left.plot("Cycle", "Discharge capacity [A.h]", "C0.", data=usual[usual["Solved"] == 1], label="solved")
left.plot("Cycle", "Discharge capacity [A.h]", "C1o--", data=check_ups, label="check-up at C/10")
left.set(xlabel="Cycle", ylabel="Capacity [A.h]")
left.legend()
right.plot(cycles["Cycle"], cycles["Loss of lithium to negative SEI [mol]"] * 96485.33 / 3600)
right.set(xlabel="Cycle", ylabel="Lithium in the SEI [A.h]")
figure.savefig(folder / "life.png")
print(f"The pictures are in {folder}, and the run's report is {folder / 'life' / 'report.html'}")

# %% [markdown]
# The check-ups lose about the lithium that the film takes. At 1C the cell loses a little more, since the film's
# resistance brings the cut-off sooner.
#
# ## What to try next
#
# - Choose `"ec reaction limited"`, which grows faster at a low potential, and store the cell half full.
# - Set `negative.sei.regrowth_thickness = 1e-9` with mechanics on, so that each charge stretches the film.
# - [Fit](../docs/fitting.md) `solvent_diffusivity` to the voltage of a cell of your own in storage.
# - Read [Ageing](../docs/ageing.md) for the laws, and for what they leave out.
