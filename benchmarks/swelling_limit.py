"""The largest swelling scale at which the paper's cell reaches its cut-off without contact, and what stops the next."""

import argparse
from functools import cache

import particlecell as pc
from particlecell.case.reading import read_setting


def largest(case: pc.Case, low: int, high: int) -> int:
    """In tenths. The search widens if the limit is not between `low` and `high`."""

    @cache
    def finishes(tenths: int) -> bool:
        try:
            result = pc.simulate(case.with_values({"physics.swelling_scale": tenths / 10}), progress=False)
        except pc.SolveError as error:
            result = error.result
        print(f"{tenths / 10:g}: {result.summary['termination']}", flush=True)
        return result.summary["finished"]

    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if finishes(middle) else (low, middle)
    while low > 0 and not finishes(low):
        low -= 1
    while finishes(low + 1):
        low += 1
    return low


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--between", type=float, nargs=2, default=[1.0, 4.2], help="where to look first")
    options = parser.parse_args()
    case = pc.Case().with_values({"physics.contact": False} | dict(map(read_setting, options.set)))
    print(f"The largest that finishes is {largest(case, *(round(10 * scale) for scale in options.between)) / 10:g}.")
