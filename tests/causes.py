"""The voltage's losses, summed as the manual says."""

import numpy as np

from particlecell.output.store import losses

CAUSES = (
    "Particle concentration overpotential [V]",
    "X-averaged reaction overpotential [V]",
    "X-averaged concentration overpotential [V]",
    "X-averaged electrolyte ohmic losses [V]",
    "X-averaged solid phase ohmic losses [V]",
    "X-averaged stress overpotential [V]",
)


def unexplained(result):
    total = result["Bulk open-circuit voltage [V]"] + sum(result[name] for name in CAUSES)
    return np.abs(total - result["Voltage [V]"]).max()


def slack(name):
    """A loss is a small difference of potentials, so two solves agree on it as they do on the voltage."""
    return 1e-6 * (name in losses.COLUMNS)
