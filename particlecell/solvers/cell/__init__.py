"""The model on a mesh: its blocks of equations, its state, and one coupled time step."""
