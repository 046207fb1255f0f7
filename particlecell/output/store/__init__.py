"""The files of runs, sensitivities and fits: writing them, and reading them again."""
