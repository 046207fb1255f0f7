"""A case becomes a labelled mesh. Only `domain` loads Firedrake."""
