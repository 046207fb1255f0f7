"""Saint Venant-Kirchhoff solids that are stretched evenly along their axes, in plane strain."""

import numpy as np
from scipy.optimize import brentq


def stresses(across, through, free_volume, modulus, poisson):
    """The Cauchy stress across the cell, through it, and out of the plane."""
    elastic = np.array([across, through, 1]) / free_volume ** (1 / 3)
    strain = (elastic**2 - 1) / 2
    return elastic**2 * modulus / (1 + poisson) * (strain + poisson / (1 - 2 * poisson) * strain.sum()) / elastic.prod()


def slab(free_volume, modulus, poisson, pressure=0.0, across=1.0):
    """The stretch through a slab whose width is given, under a pressure."""
    return brentq(lambda s: stresses(across, s, free_volume, modulus, poisson)[1] + pressure, 0.7, 1.5, xtol=1e-14)
