"""Sums, solves and integrals as operations that pyadjoint can differentiate."""
