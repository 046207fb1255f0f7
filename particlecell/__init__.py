"""A lithium-ion cell with its particles, binder, separator fibres and electrolyte resolved.

The names in `__all__` are the public API. Submodules are internal, and may change in any release.
"""

from particlecell import runtime

runtime.set_defaults()  # before NumPy starts its threads

from particlecell.case.case import Case  # noqa: E402
from particlecell.data.description import Data  # noqa: E402
from particlecell.data.read_data import read_data  # noqa: E402
from particlecell.errors import InputError, SolveError  # noqa: E402
from particlecell.extension import Column, Extension, Field, Term  # noqa: E402
from particlecell.geometry import built_in as _built_in  # noqa: E402, F401 - it registers the sources of geometry
from particlecell.output.store.fields import read_fields  # noqa: E402
from particlecell.output.store.result import Result  # noqa: E402
from particlecell.studies.fit import fit  # noqa: E402
from particlecell.studies.impedance import impedance  # noqa: E402
from particlecell.studies.optimize import optimize  # noqa: E402
from particlecell.studies.reduced_functional import reduced_functional  # noqa: E402
from particlecell.studies.sensitivity import sensitivity  # noqa: E402
from particlecell.studies.simulate import simulate  # noqa: E402
from particlecell.studies.sweep import sweep  # noqa: E402

__all__ = [
    "Case",
    "Column",
    "Data",
    "Extension",
    "Field",
    "InputError",
    "Result",
    "SolveError",
    "Term",
    "fit",
    "impedance",
    "optimize",
    "read_data",
    "read_fields",
    "reduced_functional",
    "sensitivity",
    "simulate",
    "sweep",
]
