"""The curves of the paper's cell. A case's expressions call them by these names.

The figures are those of Wang and Garikipati's paper and of their published input files.
x is the stoichiometry, c the salt concentration in mol/m3 and T the temperature in K.
"""

import math

from particlecell.materials.functions import Value, exp, polynomial, tanh

# Where the two LiPF6 fits hold.
LIPF6_TEMPERATURES = (258.0, 338.0)
LIPF6_MOST_SALT = 4000.0

# Height, centre and width of each step between two plateaus.
_GRAPHITE_STEPS = (
    (0.012357396765331, 0.55727132360432, 0.028219099799268),
    (0.011683704080029, 0.239318990250894, 0.048646992277392),
    (0.012910660088849, 0.174909417938192, 0.03483002163646),
    (0.050098062010346, 0.99, 0.024505122678677),
    (0.011931381413342, 0.12992241633878, 0.019797869695897),
    (0.152636640731331, 0.030000057933125, 0.022725508023415),
)

_NMC_NUMERATOR = (
    -0.0922859116552415,
    -7.8680409125385697,
    50.072175799512607,
    -122.28161948058685,
    82.985110649682696,
    140.2938943391359,
    -374.73497214300698,
    403.2463575744942,
    -221.19151490076541,
    49.339265953052653,
)
_NMC_DENOMINATOR = (
    -0.0217591621507594,
    -1.9006524442210881,
    11.726362513914014,
    -28.784794013633256,
    27.542704665893613,
    -8.6342730487746202,
)

_ENTROPIC_PIECES = (
    (-0.000138, -0.00291, 0.01442),
    (-0.0004554, 0.002635, -0.006625, 0.00634),
    (-0.0004793, 0.001059),
    (-7.5e-5, 0.00025),
    (0.0008, -0.001),
    (0.0728 / 3, -0.057, 1 / 30),
    (0.00177, -0.0039, 0.002),
    (0.0012, -0.0014),
)
_ENTROPIC_JOINS = (0.2, 0.4, 0.5, 0.7, 0.8, 0.85, 0.95)


def graphite_potential(x: Value) -> Value:
    """Open-circuit potential of the negative electrode at 298 K, in V."""
    steps = sum(height * tanh((x - centre) / width) for height, centre, width in _GRAPHITE_STEPS)
    return 0.265697795660872 + 0.555104680448495 * exp(-178.97991682123549 * x) - 0.03529369961247 * x - steps


def nmc_potential(x: Value) -> Value:
    """Open-circuit potential of the positive electrode at 298 K, in V. It has poles at -0.0107 and 1.031."""
    return polynomial(_NMC_NUMERATOR, x) / polynomial(_NMC_DENOMINATOR, x)


def paper_entropic_coefficient(x: Value) -> Value:
    """dU/dT in V/K. The pieces are blended, since the jumps between them stall Newton's method."""
    pieces = [polynomial(piece, x) for piece in _ENTROPIC_PIECES]
    total = pieces[0]
    for left, right, join in zip(pieces, pieces[1:], _ENTROPIC_JOINS, strict=False):
        total = total + (right - left) * 0.5 * (1 + tanh((x - join) / 0.01))
    return total


def paper_swelling(x: Value) -> Value:
    """The relative volume change of a free particle, the paper's beta*."""
    return (
        polynomial((0.0, 1.020, -1.739, 1.496), x)
        - 0.033 * exp(2.972 * x)
        - 0.046 * tanh((x - 0.1) / 0.1)
        - 0.004 * tanh((x - 0.3) / 0.1)
        + 0.021 * tanh((x - 0.65) / 0.1)
    )


def lipf6_conductivity(c: Value, T: Value) -> Value:
    """Ionic conductivity in S/m."""
    m = c / 1000
    root = (
        polynomial((-10.5, 0.074, -6.96e-5), T)
        + m * polynomial((0.668, -0.0178, 2.8e-5), T)
        + m**2 * polynomial((0.494, -8.86e-4), T)
    )
    return 0.1 * m * root**2


def lipf6_diffusivity(c: Value, T: Value) -> Value:
    """Salt diffusivity in m2/s."""
    m = c / 1000
    return 1e-4 * exp(math.log(10) * (-4.43 - 54 / (T - 229 - 5 * m) - 0.22 * m))
