"""Let the virtual environment in argv[1] import what this Python can, after its own packages.

The checkout is never installed into the shared stack, where a second clone would run the first one's code.
"""

import sys
import sysconfig
from pathlib import Path

venv = Path(sys.argv[1]).resolve()
standard_library = {Path(sysconfig.get_path("stdlib")), Path(sysconfig.get_path("stdlib")) / "lib-dynload"}
folders = [path for path in map(Path, sys.path[1:]) if path.is_dir() and path not in standard_library]

lines = [f"import site; site.addsitedir({str(folder.resolve())!r})" for folder in folders]
lines.append("import os; os.environ.setdefault('OMP_NUM_THREADS', '1')")
packages = Path(sysconfig.get_path("purelib", "venv", vars={"base": str(venv)}))
(packages / "firedrake-stack.pth").write_text("\n".join(lines) + "\n")
