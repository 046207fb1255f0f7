"""Extensions that several test files share, and a script that runs one under MPI: `own_models.py CASE FOLDER`."""

import sys

from manual import notebooks

import particlecell as pc

_TUTORIAL = notebooks.run(notebooks.DEMOS / "own_physics.py", until="MANGANESE")
MANGANESE, diffusion = _TUTORIAL["MANGANESE"], _TUTORIAL["diffusion"]
DISSOLVED = "Dissolved manganese [mol]"

if __name__ == "__main__":
    _, case_file, folder, *flags = sys.argv
    case = pc.Case.load(case_file, extensions=[MANGANESE])
    pc.simulate(case, folder, resume="--resume" in flags)
