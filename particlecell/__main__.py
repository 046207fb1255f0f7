import sys

from particlecell.cli import main

sys.exit(main())
