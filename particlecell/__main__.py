import sys

from particlecell.cli.commands import main

sys.exit(main())
