"""The `particlecell` command."""

from particlecell.cli.commands import main

__all__ = ["main"]
