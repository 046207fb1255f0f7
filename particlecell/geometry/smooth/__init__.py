"""Meshes whose walls follow the particles: a lattice of tetrahedra is cut along level sets."""
