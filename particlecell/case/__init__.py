"""The validated case and the readers of users' text. Nothing here loads Firedrake."""
