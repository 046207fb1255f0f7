"""Cells that are drawn from a few numbers: the paper's chain, the planar cell, and columns of particles."""
