# %% [markdown]
# # An impedance spectrum
#
# In this tutorial you find a cell's spectrum, set it beside PyBaMM's, see which parameter shapes which part of it, and
# watch it change as the cell ages. It needs PyBaMM, and takes about a minute.
#
# `python demos/impedance.py` runs this tutorial, and writes into `results/impedance`.

# %%
import os

import matplotlib.pyplot as plt
import numpy as np
import tutorial

import particlecell as pc

os.environ.setdefault("PYBAMM_DISABLE_TELEMETRY", "true")
import pybamm

folder = tutorial.start("impedance")

# %% [markdown]
# ## The spectrum of a BPX cell
#
# A BPX file has no double layer, so we give each electrode PyBaMM's 0.2 F/m². The cell rests half full.

# %%
file = tutorial.example("example_bpx.json")
case = pc.Case().with_values(
    {
        "bpx": file,
        "negative.double_layer_capacity": 0.2,
        "positive.double_layer_capacity": 0.2,
        "cell.initial_state_of_charge": 0.5,
        "physics.thermal": False,
        "physics.mechanics": False,
    }
)
keys = ["negative.rate_constant", "positive.rate_constant", "electrolyte.conductivity", "positive.diffusivity"]
fresh = pc.impedance(case, "1e-4:1e4:49", folder / "fresh", wrt=keys)


def in_milliohms(spectrum):
    return 1e3 * (spectrum["Real impedance [Ohm]"] + 1j * spectrum["Imaginary impedance [Ohm]"])


frequencies, ours = fresh["Frequency [Hz]"], in_milliohms(fresh)

# %% The Nyquist plot beside PyBaMM's, and the difference at each frequency
values = pybamm.ParameterValues.create_from_bpx(file)
for side in ("negative", "positive"):
    full, empty = case[f"{side}.full_stoichiometry"], case[f"{side}.empty_stoichiometry"]
    concentration = (full + empty) / 2 * case[f"{side}.maximum_concentration"]
    values[f"Initial concentration in {side} electrode [mol.m-3]"] = concentration
    values.update({f"{side.title()} electrode double-layer capacity [F.m-2]": 0.2})
model = pybamm.lithium_ion.DFN(options={"surface form": "differential"})
points = model.default_var_pts | dict.fromkeys(("x_n", "x_s", "x_p"), 100)
theirs = 1e3 * pybamm.EISSimulation(model, parameter_values=values, var_pts=points).solve(frequencies).impedance

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
shown = frequencies > 2e-3
left.plot(ours.real[shown], -ours.imag[shown], "o", markersize=4, label="particlecell")
left.plot(theirs.real[shown], -theirs.imag[shown], label="PyBaMM's DFN")
left.set(xlabel="Re Z [mΩ]", ylabel="−Im Z [mΩ]", aspect="equal")
left.legend()
gap = 100 * np.abs(ours / theirs - 1)
right.semilogx(frequencies, gap)
right.set(xlabel="Frequency [Hz]", ylabel="Difference [% of |Z|]", ylim=(0, None))
figure.savefig(folder / "pybamm.png")
print(f"They differ by at most {gap.max():.1f}%, at {frequencies[gap.argmax()]:.3g} Hz.")

# %% [markdown]
# The arc is the reaction beside the double layer, and the tail is diffusion.
# [Impedance](../docs/impedance.md#beside-pybamm) explains the differences.
#
# ## What shapes it

# %% The change in the real part for 1% more of each key, against the frequency
figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
for key in keys:
    change = 0.01 * fresh.summary["parameters"][key] * fresh[f"d(Real impedance)/d({key})"]
    axes.semilogx(frequencies, 1e6 * change, label=key)
axes.set(xlabel="Frequency [Hz]", ylabel="Change in Re Z for 1% more [µΩ]")
axes.legend()
figure.savefig(folder / "keys.png")

# %% [markdown]
# Each key acts below a frequency of its own. That is why [a fit](../docs/impedance.md#fitting-a-spectrum) to a
# spectrum can tell apart keys that a discharge cannot.
#
# ## After a year
#
# With `after`, the cell is taken as a run left it. Here that run is a year on the shelf, in which an SEI grows.

# %% The Nyquist plots of the fresh and the stored cell
shelf = case.with_values({"negative.sei.model": "solvent-diffusion limited", "protocol.steps": ["Rest for 365 days"]})
pc.simulate(shelf, folder / "shelf")
aged = in_milliohms(pc.impedance(shelf, frequencies, folder / "aged", after=folder / "shelf"))

figure, axes = plt.subplots(figsize=(7, 3.4), layout="constrained")
for name, curve in (("with no SEI", ours), ("after a year", aged)):
    axes.plot(curve.real[shown], -curve.imag[shown], ".-", label=name)
axes.set(xlabel="Re Z [mΩ]", ylabel="−Im Z [mΩ]", aspect="equal")
axes.legend()
figure.savefig(folder / "aged.png")
print(f"The pictures are in {folder}, and each spectrum's folder has a report with Bode plots.")

# %% [markdown]
# The film's resistance widens the arc.
#
# ## What to try next
#
# - Switch mechanics on and give a `boundary.stack_pressure`. The separator's pores narrow, and the curve moves right.
# - Set both rate constants to 1e-12. The electrodes then block, and the spectrum gives their tortuosity.
# - `particlecell report results/impedance/fresh results/impedance/aged` draws both on one page.
