"""Extensions that several test files share, and a script that runs one under MPI: `own_models.py CASE FOLDER`."""

import sys

from manual import notebooks

import particlecell as pc

# The tutorial's first cells run in this module, so that their functions can be imported from it, and pickled.
MANGANESE = notebooks.run(notebooks.DEMOS / "own_physics.py", until="MANGANESE", names=globals())["MANGANESE"]
DISSOLVED = "Dissolved manganese [mol]"

if __name__ == "__main__":
    _, case_file, folder, *flags = sys.argv
    case = pc.Case.load(case_file, extensions=[MANGANESE])
    pc.simulate(case, folder, resume="--resume" in flags)
