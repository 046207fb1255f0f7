"""Functions as flat arrays, and the parts of a form that read a function."""

import firedrake as fd
import numpy as np
import ufl
from ufl.algorithms.analysis import extract_type
from ufl.core.expr import Expr

from particlecell.geometry.simplices import Array


def values_of(function: fd.Function | fd.Cofunction) -> Array:
    """A copy of this rank's own degrees of freedom, field after field."""
    return np.concatenate([part.data_ro.ravel() for part in function.dat])


def load(function: fd.Function, values: Array) -> None:
    start = 0
    for part in function.dat:
        data = part.data_wo
        data[...] = values[start : start + data.size].reshape(data.shape)
        start += data.size


def reading(form: ufl.Form, terminals: set[Expr]) -> ufl.Form:
    """The integrals that read any of these."""
    return ufl.Form([part for part in form.integrals() if terminals & extract_type(part, ufl.classes.Terminal)])
