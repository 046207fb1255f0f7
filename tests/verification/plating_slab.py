"""Plating and SEI on a flat negative electrode, by finite differences. It shares no code with the package."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

FARADAY, GAS_CONSTANT, MONOLAYER = 96485.33212, 8.314462618, 2e-5
POINTS = 41


def diffusing(values, diffusivity, length, first_inflow, last_inflow):
    step = length / (len(values) - 1)
    fluxes = np.concatenate([[first_inflow], -diffusivity * np.diff(values) / step, [-last_inflow]])
    return -np.diff(fluxes) / (step * np.concatenate([[0.5], np.ones(len(values) - 2), [0.5]]))


def solve(case, potential, x_start, currents):
    """`currents` are pairs of A/m2 and seconds. Returns the times, and the SEI's thickness, the metal and the dead."""
    f, most = FARADAY / (GAS_CONSTANT * case["cell.initial_temperature"]), case["negative.maximum_concentration"]
    thickness, gap = case["negative.thickness"], case["geometry.separator_thickness"]

    def sei(name):
        return case[f"negative.sei.{name}"]

    def plating(name):
        return case[f"negative.plating.{name}"]

    def reactions(against_lithium, x, c, film, metal):
        exchange = case["negative.rate_constant"] * np.sqrt(c / 1000 * x * (1 - x))
        inserting = 2 * exchange * np.sinh(f * (against_lithium - potential(x)) / 2)
        k = sei("rate_constant") * np.exp(-f * (against_lithium - 0.4) / 2)
        growing = -FARADAY * sei("ec_concentration") * k / (1 + film * k / sei("ec_diffusivity"))
        out, back = np.exp(0.35 * f * against_lithium), np.exp(-0.65 * f * against_lithium)
        if plating("law") == "pybamm":
            return inserting, growing, FARADAY * plating("rate_constant") * (metal / thickness * out - c * back)
        net = plating("exchange_current_density") * (c / 1000) ** 0.35 * (out - back)
        return inserting, growing, net * (metal / (abs(metal) + MONOLAYER) if net > 0 else 1)

    def rates(time, state, current):
        x, c, (film, metal, _) = state[:POINTS], state[POINTS:-3], state[-3:]
        surface = x[-1], c[0], film, metal
        root = brentq(lambda one: sum(reactions(one, *surface)) - current, -0.5, 0.6, xtol=1e-14)
        inserting, growing, stripping = reactions(root, *surface)
        salt = (1 - case["electrolyte.transference_number"]) * current / FARADAY
        dying = plating("decay_rate") * metal * sei("initial_thickness") / film
        return np.concatenate(
            [
                diffusing(x, case["negative.diffusivity"], thickness, 0.0, -inserting / (FARADAY * most)),
                diffusing(c, case["electrolyte.diffusivity"], gap, salt, -salt),
                [-sei("molar_volume") * growing / FARADAY, -stripping / FARADAY - dying, dying],
            ]
        )

    state = np.concatenate([np.full(POINTS, x_start), np.full(POINTS, 1000.0), [sei("initial_thickness"), 0, 0]])
    sizes, start, times, found = np.concatenate([state[:-2], [1e-3, 1e-3]]), 0.0, [], []
    for current, seconds in currents:
        run = solve_ivp(rates, (start, start + seconds), state, "BDF", args=(current,), rtol=1e-6, atol=1e-8 * sizes)
        state, start = run.y[:, -1], start + seconds
        times.append(run.t), found.append(run.y[-3:])
    return np.concatenate(times), *np.hstack(found)
