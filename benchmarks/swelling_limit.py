"""The largest swelling scale at which the paper's cell reaches its cut-off, by bisection, and what stops the next."""

import argparse

import particlecell as pc
from particlecell.case.reading import read_setting


def finishes(case: pc.Case, scale: float) -> bool:
    try:
        result = pc.simulate(case.with_values({"physics.swelling_scale": scale}), progress=False)
    except pc.SolveError as error:
        result = error.result
    print(f"{scale:g}: {result.summary['termination']}", flush=True)
    return result.summary["finished"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument(
        "--between", type=float, nargs=2, default=[1.6, 4.8], help="a scale that finishes, and one that stops"
    )
    options = parser.parse_args()
    case = pc.Case().with_values(dict(map(read_setting, options.set)))
    low, high = (round(10 * scale) for scale in options.between)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if finishes(case, middle / 10) else (low, middle)
    print(f"The limit lies between {low / 10:g} and {high / 10:g}, if the first bounds held.")
