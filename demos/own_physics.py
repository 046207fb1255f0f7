# %% [markdown]
# # Your own physics
#
# Sooner or later you will want an equation that the model lacks. In this tutorial you replace its kinetics, and add a
# new species: manganese, which dissolves from the cathode and spreads through the electrolyte. You write only the
# physics. The Jacobian, the time stepping, MPI and the derivatives follow from it. The values here only illustrate, and
# are fitted to nothing. It takes about a minute, and as long again the first time, while your equations compile.
#
# `make own-physics` runs this tutorial, and writes into `results/own-physics`.

# %%
import matplotlib.pyplot as plt
import numpy as np
import tutorial
import ufl
from field_plots import draw_field

import particlecell as pc

FARADAY, GAS_CONSTANT = 96485.33212, 8.314462618

# %% [markdown]
# ## Replace a law
#
# Butler–Volmer's current grows exponentially without end. In the theory of Marcus, Hush and Chidsey it levels off once
# the overpotential exceeds the reorganisation energy. Zeng, Smith, Bai and Bazant (doi:10.1016/j.jelechem.2014.09.038)
# give a closed form, in which the overpotential $\eta$ and that energy $\lambda$ are in units of the thermal voltage:
#
# $$
# i = 2 i_0 \tanh\frac{\eta}{2} \; \frac{r(\eta)}{r(0)}, \qquad
# r(\eta) = \operatorname{erfc} \frac{\lambda - \sqrt{1 + \sqrt\lambda + \eta^2}}{2 \sqrt\lambda}
# $$
#
# We have scaled it to have Butler–Volmer's slope at equilibrium. For an energy of 0.2 eV it lies up to a tenth above
# Chidsey's integral.
#
# A law is a Python function, written with [UFL](https://docs.fenicsproject.org/ufl/main/)'s `exp` and `sqrt` in place
# of NumPy's. Its argument `at` holds the local state: the fields, such as `at.temperature`, and the case's keys.


# %%
def rate(drive, barrier):
    return 1 - ufl.erf((barrier - ufl.sqrt(1 + ufl.sqrt(barrier) + drive**2)) / (2 * ufl.sqrt(barrier)))


def marcus_hush_chidsey(at, overpotential):
    """The current out of the particle, in A/m²."""
    thermal_voltage = GAS_CONSTANT * at.temperature / FARADAY
    drive, barrier = overpotential / thermal_voltage, at["manganese.reorganisation_energy"] / thermal_voltage
    return at.exchange_current * 2 * ufl.tanh(drive / 2) * rate(drive, barrier) / rate(0.0, barrier)


# %% [markdown]
# ## Add a field
#
# The manganese has the concentration $m$ in the electrolyte. It diffuses with the flux $\mathbf N$, and enters from the
# cathode's surface at a rate $s$ that follows Tafel's law:
#
# $$
# \mathbf N = -B D \nabla m, \qquad s = k \exp \frac{F (\phi_s - \phi_e - 4\,\text{V})}{2RT}
# $$
#
# $B$ is the transport efficiency, which is 1 in an open pore. Finite elements need the balance in its weak form,
# multiplied by a test function $w$ and integrated:
#
# $$
# \int_\text{liquid} \frac{\partial m}{\partial t} \, w \, dV =
# \int_\text{liquid} \mathbf N \cdot \nabla w \, dV + \int_\text{surface} s \, w \, dA
# $$
#
# You write one function for each integrand on the right. The model supplies the left, and also carries the manganese
# with the flow and conserves it as the pores deform.


# %%
def diffusion(at, test):
    flux = -at.transport_efficiency * at["manganese.diffusivity"] * at.grad(at.mn)
    return ufl.dot(flux, at.grad(test))


def dissolution(at, test):
    drive = 0.5 * FARADAY * (at.phi_s - at.phi_e - 4.0) / (GAS_CONSTANT * at.temperature)
    return at.inside("positive") * at["manganese.dissolution_rate"] * ufl.exp(drive) * test


def concentration(at):
    return at.mn


# %% [markdown]
# ## Put them together
#
# An `Extension` names the new parameters, laws, fields and terms, and any columns that you want in the results. A
# field's `scale` is its typical size, against which the error of a time step is judged.

# %%
MANGANESE = pc.Extension(
    "manganese",
    parameters={
        "reorganisation_energy": 0.2,  # eV
        "diffusivity": 1e-10,  # m²/s
        "dissolution_rate": 1e-9,  # mol/(m² s), at 4 V
    },
    laws={"kinetics": marcus_hush_chidsey},
    fields=[pc.Field("mn", "Manganese concentration", "mol.m-3", region="electrolyte", initial=0.0, scale=1.0)],
    terms={"mn": [pc.Term(diffusion, over="electrolyte"), pc.Term(dissolution, over="reacting surface")]},
    columns=[pc.Column("Dissolved manganese [mol]", concentration, over="electrolyte")],
)
case = pc.Case()

# %% [markdown]
# ## Run it
#
# `pc.simulate(extended)` would run the extended case. But the new parameters are keys like any other, so we can ask for
# [sensitivities](../docs/tutorials/sensitivities.md) in the same call. We also run the case without the extension.


# %%
def dissolved(run):
    return run["Dissolved manganese [mol]"][-1]


folder = tutorial.start("own-physics")
extended = case.with_extension(MANGANESE)
keys = ["manganese.dissolution_rate", "manganese.reorganisation_energy"]
found = pc.sensitivity(extended, keys, dissolved, output=folder)
result, usual = found.result, pc.simulate(case)

print(f"{found.value:.3g} mol of manganese dissolved.")
for key in keys:
    print(f"1% more {key} changes that by {found.gradient[key] * extended[key] / found.value:+.3f}%")

# %% [markdown]
# The first derivative is a test of our work. The manganese does not act back on the cell, so its amount must be in
# proportion to the rate, and 1% more must give exactly 1% more. Find such a test for each term that you add.

# %% The two kinetic laws, the change that the new one makes to the voltage, and the manganese that has dissolved
figure, (laws, voltage, amount) = plt.subplots(1, 3, figsize=(10, 3.3), layout="constrained")
thermal = GAS_CONSTANT * case["cell.initial_temperature"] / FARADAY
drives, barrier = np.linspace(0.2, 16), extended["manganese.reorganisation_energy"] / thermal
levelled = [2 * np.tanh(drive / 2) * float(rate(drive, barrier) / rate(0.0, barrier)) for drive in drives]
laws.semilogy(1e3 * thermal * drives, 2 * np.sinh(drives / 2), label="Butler–Volmer")
laws.semilogy(1e3 * thermal * drives, levelled, label="Marcus–Hush–Chidsey")
laws.set(xlabel="Overpotential [mV]", ylabel="Current over $i_0$")
laws.legend()
gap = result["Voltage [V]"] - np.interp(result["Time [s]"], usual["Time [s]"], usual["Voltage [V]"])
voltage.plot(result["Time [s]"][:-1] / 60, 1e3 * gap[:-1], "C1")  # the two cut-offs come at different times
voltage.set(xlabel="Time [min]", ylabel="Change in the voltage [mV]")
amount.plot(result["Time [s]"] / 60, 1e6 * result["Dissolved manganese [mol]"], "C1")
amount.set(xlabel="Time [min]", ylabel="Dissolved manganese [µmol]")
figure.savefig(folder / "curves.png")

# %% [markdown]
# The two laws agree at small overpotentials, and part at large ones. The new law needs more overpotential for the same
# current, so it lowers the voltage. At 1C this cell stays where the laws nearly agree, and the change is only
# millivolts. It is largest at the start and the end, where the particles are nearly full or empty, so that $i_0$ is
# small and the overpotential large. The ripples come from the two runs' different time steps. Most of the manganese
# dissolves early, while the cathode's potential is high.
#
# The new field is in the snapshots and the report, under the name that you gave it.

# %% The concentration of manganese in the electrolyte, early in the discharge
mesh = pc.read_fields(folder, time=200)
manganese = 1e3 * mesh.point_data["Manganese concentration [mol.m-3]"]
figure, axes = plt.subplots(figsize=(10, 2), layout="constrained")
title = f"Manganese after {mesh.field_data['Time [s]'][0]:.0f} s [mmol/m³]"
draw_field(axes, mesh, manganese, title, electrolyte="plasma")
axes.set_xlabel("Distance from the negative end [µm]")
figure.savefig(folder / "manganese.png")
print(f"Open {folder / 'report.html'}")

# %% [markdown]
# The manganese is most concentrated deep in the cathode, on the right, and is on its way through the separator to the
# graphite. Nothing consumes it there, so it evens out once the dissolution has slowed.
#
# ## What to try next
#
# - Let the manganese deposit on the graphite. That is one more term on the reacting surface,
#   `-at.inside("negative") * at["manganese.deposition_rate"] * at.mn * test`, and one more parameter.
# - Discharge at 5C, or lower both rate constants, to reach overpotentials at which the two laws differ.
# - [Fit](../docs/tutorials/fit.md) `manganese.reorganisation_energy` to a measured voltage, as you would any other key.
# - [Your own physics](../docs/extending.md) lists all that `at` holds, and shows how a side reaction draws current.
