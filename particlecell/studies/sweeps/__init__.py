"""A grid of runs: its points, the engines that run them, and the table that gathers them."""
